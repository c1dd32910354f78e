//! Decides which job can be looked up in the binary cache next. No I/O.

use crate::plan::{JobIndex, PlannedJob};

/// What a look-up has found for a job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Forecast {
    Hit,
    /// A hit that supplies tools, so that later keys can be worked out only once its files are
    /// installed.
    HitThatChangesKeys,
    Miss,
    Unknown,
}

/// What is known of the jobs that a job waits for. Two prospects combine into the later variant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Prospect {
    /// They have all ended.
    Ready,
    AfterHits,
    /// One of those jobs will be built, so this job will most likely be built too.
    AfterMiss,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum JobState {
    ToLookUp,
    Foreseen(Forecast),
    Ended,
    Failed,
}

pub struct ForecastBoard<'a> {
    jobs: &'a [PlannedJob],
    states: Vec<JobState>,
    /// The number of waiting hits at which look-ups pause.
    max_hits: usize,
    tasks_under_way: usize,
    is_closed: bool,
}

impl<'a> ForecastBoard<'a> {
    /// `wanted` says for each job whether to look it up.
    pub fn new(jobs: &'a [PlannedJob], wanted: &[bool], max_hits: usize) -> Self {
        let state = |is_wanted: &bool| {
            if *is_wanted {
                JobState::ToLookUp
            } else {
                JobState::Foreseen(Forecast::Unknown)
            }
        };
        Self {
            jobs,
            states: wanted.iter().map(state).collect(),
            max_hits,
            tasks_under_way: 0,
            is_closed: false,
        }
    }

    /// Takes the first job that can be looked up now. Call [`Self::end_task`] afterwards.
    ///
    /// A job that has already started is looked up too, since its dependants need the forecast.
    pub fn take_task(&mut self) -> Option<(JobIndex, Prospect)> {
        let mut hits = 0;
        let mut phase = 0;
        let mut of_earlier_phases = Prospect::Ready;
        let mut of_earlier_jobs = Some(Prospect::Ready);

        // The jobs are in the order of their phases.
        for (index, job) in self.jobs.iter().enumerate() {
            if job.phase != phase {
                phase = job.phase;
                of_earlier_phases = of_earlier_jobs?;
            }

            if self.states[index] == JobState::ToLookUp
                && let Some(prospect) = self.prospect_of_dependencies(job)
            {
                self.states[index] = JobState::Foreseen(Forecast::Unknown);
                self.tasks_under_way += 1;
                return Some((index, prospect.max(of_earlier_phases)));
            }

            if let JobState::Foreseen(Forecast::Hit | Forecast::HitThatChangesKeys) =
                self.states[index]
            {
                hits += 1;
            }
            if hits >= self.max_hits {
                return None;
            }

            // A job of an earlier phase need not be in the key, so its miss says nothing.
            let own = self.prospect_after(index);
            let own = own.map(|prospect| prospect.min(Prospect::AfterHits));
            of_earlier_jobs = of_earlier_jobs.zip(own).map(|(all, one)| all.max(one));
        }
        None
    }

    pub fn set_forecast(&mut self, index: JobIndex, forecast: Forecast) {
        if matches!(self.states[index], JobState::Foreseen(_)) {
            self.states[index] = JobState::Foreseen(forecast);
        }
    }

    pub fn end_task(&mut self) {
        self.tasks_under_way -= 1;
    }

    pub fn end_job(&mut self, index: JobIndex) {
        self.states[index] = JobState::Ended;
    }

    pub fn fail_job(&mut self, index: JobIndex) {
        self.states[index] = JobState::Failed;
    }

    /// Closes the board, and returns whether a task is still under way.
    pub fn close(&mut self) -> bool {
        self.is_closed = true;
        self.tasks_under_way > 0
    }

    pub fn is_closed(&self) -> bool {
        self.is_closed
    }

    fn prospect_of_dependencies(&self, job: &PlannedJob) -> Option<Prospect> {
        let mut prospect = Prospect::Ready;
        for &dependency in &job.after {
            prospect = prospect.max(self.prospect_after(dependency)?);
        }
        Some(prospect)
    }

    /// The prospect for the jobs that wait for this job. `None` if they cannot be looked up yet.
    fn prospect_after(&self, index: JobIndex) -> Option<Prospect> {
        match self.states[index] {
            JobState::Ended => Some(Prospect::Ready),
            JobState::Foreseen(Forecast::Hit) => Some(Prospect::AfterHits),
            JobState::Foreseen(Forecast::Miss) => Some(Prospect::AfterMiss),
            JobState::Foreseen(_) | JobState::ToLookUp | JobState::Failed => None,
        }
    }
}
