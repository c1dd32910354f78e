//! Decides which job can be looked up in the binary cache next. No I/O.

use crate::plan::{JobIndex, PlannedJob};

/// What a look-up has found for a job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Forecast {
    Hit,
    /// Later keys can be worked out only once its files are installed.
    HitThatChangesKeys,
    Miss,
    Unknown,
}

/// What is known of the jobs that one job waits for. The later of two holds for both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Prospect {
    /// They have all ended.
    Ready,
    AfterHits,
    /// One of its dependencies will be built, so it will most likely be built as well.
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
    /// No more is looked up while so many hits wait for their jobs.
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

    /// The first job about which something can be said now. Call [`Self::end_task`] afterwards.
    ///
    /// One that has started is looked up all the same, for the sake of those that wait for it.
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

    /// Returns whether a task is still under way.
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

    /// `None` if those who wait for this job cannot be looked up yet.
    fn prospect_after(&self, index: JobIndex) -> Option<Prospect> {
        match self.states[index] {
            JobState::Ended => Some(Prospect::Ready),
            JobState::Foreseen(Forecast::Hit) => Some(Prospect::AfterHits),
            JobState::Foreseen(Forecast::Miss) => Some(Prospect::AfterMiss),
            JobState::Foreseen(_) | JobState::ToLookUp | JobState::Failed => None,
        }
    }
}
