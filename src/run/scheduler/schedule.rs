//! Decides which job starts next. It knows nothing of time or processes, so a simulation can
//! drive it.

use crate::plan::JobIndex;
use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};

/// All that the schedule knows about a job.
#[derive(Clone, Debug, Default)]
pub struct ScheduledJob {
    /// The earlier jobs that it needs.
    pub after: Vec<JobIndex>,
    /// Further earlier jobs that must end first. Their failure does not hold it back.
    pub follows: Vec<JobIndex>,
    /// Its phase, which is never lower than the previous job's.
    pub phase: usize,
    /// How long it is expected to take.
    pub seconds: f64,
    /// A number for the directory that it works in. Jobs with the same number never run at once.
    pub directory: usize,
    /// Whether it is tried even if a job that it waits for fails.
    pub insistent: bool,
}

impl ScheduledJob {
    fn waits_for(&self) -> impl Iterator<Item = JobIndex> {
        self.after.iter().chain(&self.follows).copied()
    }
}

/// Puts all jobs into one phase. A job then waits for a job of an earlier phase only if
/// `must_follow(earlier, later)` holds.
pub fn remove_barriers(
    jobs: &mut [ScheduledJob],
    must_follow: impl Fn(JobIndex, JobIndex) -> bool,
) {
    for later in 0..jobs.len() {
        let start_of_phase = jobs.partition_point(|job| job.phase < jobs[later].phase);
        let earlier_jobs = (0..start_of_phase).filter(|&earlier| must_follow(earlier, later));
        jobs[later].follows.extend(earlier_jobs);
    }

    for job in jobs {
        job.phase = 0;
    }
}

/// How a job has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JobResult {
    Succeeded,
    Failed,
}

/// Which of the ready jobs starts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StartOrder {
    /// The job that comes first in the plan.
    Listed,
    /// The job with the longest chain of work waiting for it.
    LongestPath,
}

/// A job that can never start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HeldBack {
    pub job: JobIndex,
    /// The failed job that it needs, directly or not.
    pub cause: JobIndex,
}

/// Which jobs wait, which are ready, and which directories are in use.
pub struct Schedule {
    jobs: Vec<ScheduledJob>,
    /// For each job, the jobs that wait for it.
    dependants: Vec<Vec<JobIndex>>,
    /// For each job, how many it still waits for.
    waiting_for: Vec<usize>,
    /// For each job, the failed job that will keep it from starting.
    blocked_by: Vec<Option<JobIndex>>,
    /// For each job, its place in the order of preference.
    ranks: Vec<usize>,
    /// The jobs that wait for no other, by rank.
    ready: BTreeMap<usize, JobIndex>,
    /// For each phase, how many of its jobs have not ended.
    left_in_phase: Vec<usize>,
    phase: usize,
    busy_directories: HashSet<usize>,
}

impl Schedule {
    pub fn new(jobs: Vec<ScheduledJob>, order: StartOrder) -> Self {
        let dependants = dependants(&jobs);
        let ranks = ranks(&jobs, &dependants, order);

        let phase_count = jobs.last().map_or(0, |job| job.phase + 1);
        let mut left_in_phase = vec![0; phase_count];
        let mut ready = BTreeMap::new();
        for (index, job) in jobs.iter().enumerate() {
            left_in_phase[job.phase] += 1;
            if job.waits_for().next().is_none() {
                ready.insert(ranks[index], index);
            }
        }

        Self {
            dependants,
            waiting_for: jobs.iter().map(|job| job.waits_for().count()).collect(),
            blocked_by: vec![None; jobs.len()],
            ranks,
            ready,
            left_in_phase,
            phase: 0,
            busy_directories: HashSet::new(),
            jobs,
        }
    }

    /// Every job, the most urgent first.
    pub fn by_preference(&self) -> Vec<JobIndex> {
        let mut all: Vec<JobIndex> = (0..self.jobs.len()).collect();
        all.sort_by_key(|index| self.ranks[*index]);
        all
    }

    /// The best job that can start now, among those that `is_fetched` allows.
    pub fn next(&self, is_fetched: impl Fn(JobIndex) -> bool) -> Option<JobIndex> {
        for &index in self.ready.values() {
            let job = &self.jobs[index];
            if job.phase > self.phase {
                break;
            }
            if !self.busy_directories.contains(&job.directory) && is_fetched(index) {
                return Some(index);
            }
        }
        None
    }

    pub fn start(&mut self, index: JobIndex) {
        self.ready.remove(&self.ranks[index]);
        self.busy_directories.insert(self.jobs[index].directory);
    }

    /// Whether every job has ended or is held back.
    pub fn is_over(&self) -> bool {
        self.phase >= self.left_in_phase.len()
    }

    /// Notes that a job has ended. Returns the jobs that turn out to be held back.
    pub fn finish(&mut self, index: JobIndex, result: JobResult) -> Vec<HeldBack> {
        self.busy_directories.remove(&self.jobs[index].directory);

        let failure = (result == JobResult::Failed).then_some(index);
        let mut to_settle = self.settle(index, failure);
        let mut held_back = Vec::new();
        while let Some(held) = to_settle.pop() {
            to_settle.extend(self.settle(held.job, Some(held.cause)));
            held_back.push(held);
        }

        while self.left_in_phase.get(self.phase) == Some(&0) {
            self.phase += 1;
        }
        held_back
    }

    /// Takes a job off the schedule, and passes `failure` on to the jobs that need it. Jobs that
    /// wait for nothing else become ready, or are returned as held back.
    fn settle(&mut self, index: JobIndex, failure: Option<JobIndex>) -> Vec<HeldBack> {
        self.left_in_phase[self.jobs[index].phase] -= 1;

        let mut held_back = Vec::new();
        for &job in &self.dependants[index] {
            self.waiting_for[job] -= 1;
            if failure.is_some()
                && !self.jobs[job].insistent
                && self.jobs[job].after.contains(&index)
            {
                self.blocked_by[job] = self.blocked_by[job].or(failure);
            }

            if self.waiting_for[job] > 0 {
                continue;
            }
            if let Some(cause) = self.blocked_by[job] {
                held_back.push(HeldBack { job, cause });
            } else {
                self.ready.insert(self.ranks[job], job);
            }
        }
        held_back
    }
}

fn dependants(jobs: &[ScheduledJob]) -> Vec<Vec<JobIndex>> {
    let mut dependants = vec![Vec::new(); jobs.len()];
    for (index, job) in jobs.iter().enumerate().rev() {
        for dependency in job.waits_for() {
            dependants[dependency].push(index);
        }
    }
    dependants
}

fn ranks(jobs: &[ScheduledJob], dependants: &[Vec<JobIndex>], order: StartOrder) -> Vec<usize> {
    let mut preferred: Vec<JobIndex> = (0..jobs.len()).collect();
    if order == StartOrder::LongestPath {
        let seconds = longest_paths(jobs, dependants);
        preferred.sort_by_key(|&index| {
            let milliseconds = (seconds[index] * 1e3) as u64;
            (jobs[index].phase, Reverse(milliseconds))
        });
    }

    let mut ranks = vec![0; jobs.len()];
    for (rank, index) in preferred.into_iter().enumerate() {
        ranks[index] = rank;
    }
    ranks
}

/// For each job, the seconds of the longest chain that starts with it and stays in its phase.
fn longest_paths(jobs: &[ScheduledJob], dependants: &[Vec<JobIndex>]) -> Vec<f64> {
    let mut seconds = vec![0.0; jobs.len()];
    for (index, job) in jobs.iter().enumerate().rev() {
        let mut longest_after: f64 = 0.0;
        for &dependant in &dependants[index] {
            if jobs[dependant].phase == job.phase {
                longest_after = longest_after.max(seconds[dependant]);
            }
        }
        seconds[index] = job.seconds + longest_after;
    }
    seconds
}
