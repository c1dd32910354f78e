//! Estimates how many job tokens a killed make took with it, while other makes run on.
//!
//! A pipe does not say who has read from it. But a make holds one token for each child beyond its
//! first, so the process tree gives an upper bound on the tokens that running makes hold. A token
//! that is not in the pipe, not held by the scheduler and not within that bound is missing. A token
//! that stays missing over several samples is lost.

use super::process_table::{self, ProcessStat};
use nix::unistd::Pid;
use std::collections::HashMap;
use std::time::{Duration, Instant};

/// The hidden command that runs a tool within the budget. It may hold tokens for jobs that the tool
/// is not running at the moment.
pub const RESERVING_COMMAND: &str = "internal-jobs";

const SAMPLE_INTERVAL: Duration = Duration::from_millis(200);

/// The samples in which a token must be missing to count as lost. A token also goes missing for a
/// moment when a job starts or ends.
const SAMPLES_TO_CONFIRM: usize = 5;

/// The most samples. A later loss is repaired by the refill that happens once no command is
/// running.
const MAX_SAMPLES: usize = 300;

/// Samples of how many tokens are missing, taken since a package failed.
pub struct LossEstimate {
    /// The most tokens that can still be lost.
    max_lost: usize,
    samples_taken: usize,
    last_sample_time: Instant,
    /// The latest samples, in each of which something was missing.
    unconfirmed: Vec<usize>,
}

impl LossEstimate {
    pub fn new(max_lost: usize) -> Self {
        Self {
            max_lost,
            samples_taken: 0,
            last_sample_time: Instant::now(),
            unconfirmed: Vec::new(),
        }
    }

    /// Whether it is time for [`Self::add_sample`].
    pub fn wants_sample(&self) -> bool {
        let is_finished = self.max_lost == 0 || self.samples_taken >= MAX_SAMPLES;
        !is_finished && self.last_sample_time.elapsed() >= SAMPLE_INTERVAL
    }

    /// Records how many tokens are missing at this moment. Returns how many to put back.
    pub fn add_sample(&mut self, missing: usize) -> usize {
        self.samples_taken += 1;
        self.last_sample_time = Instant::now();
        self.unconfirmed.push(missing);

        let always_missing = self.unconfirmed.iter().copied().min().unwrap_or(0);
        let lost = always_missing.min(self.max_lost);
        if lost > 0 && self.unconfirmed.len() < SAMPLES_TO_CONFIRM {
            return 0;
        }

        self.unconfirmed.clear();
        self.max_lost -= lost;
        lost
    }
}

/// The most tokens that our descendants can be holding: one for each child or thread beyond a
/// process's first.
pub fn max_held_by_descendants() -> usize {
    let mut children_of = processes_by_parent();
    let mut to_visit = children_of.remove(&Pid::this()).unwrap_or_default();

    let mut tokens = 0;
    while let Some(process) = to_visit.pop() {
        let children = children_of.remove(&process.pid).unwrap_or_default();
        if let Some(jobs) = reserved_jobs(&process, &children) {
            tokens += jobs.saturating_sub(1);
            continue;
        }

        tokens += children.len().saturating_sub(1);
        tokens += process.threads.saturating_sub(1);
        to_visit.extend(children);
    }
    tokens
}

/// The number of jobs that the process has reserved for a tool, read from the tool's `-j`. `None`
/// if it reserves none.
fn reserved_jobs(process: &ProcessStat, children: &[ProcessStat]) -> Option<usize> {
    let tool = children.first()?;
    if process_table::command_line(process.pid).get(1)? != RESERVING_COMMAND {
        return None;
    }

    let line = process_table::command_line(tool.pid);
    line.iter()
        .find_map(|word| word.strip_prefix("-j")?.parse().ok())
}

fn processes_by_parent() -> HashMap<Pid, Vec<ProcessStat>> {
    let mut children_of: HashMap<Pid, Vec<ProcessStat>> = HashMap::new();
    for pid in process_table::all_pids() {
        if let Some(process) = process_table::stat(pid) {
            children_of.entry(process.parent).or_default().push(process);
        }
    }
    children_of
}

#[cfg(test)]
mod tests {
    use super::LossEstimate;

    fn tokens_put_back(max_lost: usize, samples: &[usize]) -> usize {
        let mut estimate = LossEstimate::new(max_lost);
        let mut total = 0;
        for &missing in samples {
            total += estimate.add_sample(missing);
        }
        total
    }

    #[test]
    fn only_what_every_sample_misses_comes_back() {
        assert_eq!(tokens_put_back(4, &[3, 2, 3, 2, 4]), 2);
        assert_eq!(tokens_put_back(4, &[1, 1, 1, 1, 0, 1, 1, 1, 1]), 0);
    }

    #[test]
    fn no_more_comes_back_than_can_have_been_lost() {
        assert_eq!(tokens_put_back(3, &[2; 50]), 3);
    }
}
