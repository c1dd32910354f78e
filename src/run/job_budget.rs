//! How much runs at once: from `-p`, a make that runs us, `BUILD_JOBS`, or distcc's hosts.

use crate::parallel::cores;
use crate::process::jobserver::Jobserver;

/// The most jobs. Each job is a token in a pipe, and every pipe holds at least this many bytes.
const MAX_JOBS: usize = 4096;

/// The number of jobs for `-P`.
pub fn half_the_cores() -> usize {
    (cores() / 2).max(1)
}

/// The value of `-p` or `BUILD_JOBS`.
pub fn parse_job_count(text: &str) -> Result<usize, String> {
    match text {
        "auto" => Ok(half_the_cores()),
        "max" => Ok(cores()),
        _ => match text.parse() {
            Ok(jobs @ 1..=MAX_JOBS) => Ok(jobs),
            _ => Err(format!("expected `auto`, `max`, or 1 to {MAX_JOBS}")),
        },
    }
}

/// The limits on parallel work.
pub struct JobBudget {
    /// The jobs in all, across packages and their makes. Recipes are told this number.
    pub jobs: usize,
    pub packages_at_once: usize,
    /// The jobserver of a make that runs us. Its tokens are then the only limit.
    pub outer: Option<Jobserver>,
}

impl JobBudget {
    /// The budget for `requested_jobs`, or else the budget of a parent make, or else one job.
    pub fn new(requested_jobs: Option<usize>) -> Self {
        if requested_jobs.is_none()
            && let Some(outer) = Jobserver::outer()
        {
            return Self {
                jobs: cores().max(2),
                packages_at_once: MAX_JOBS,
                outer: Some(outer),
            };
        }

        let jobs = requested_jobs.unwrap_or(1);
        Self {
            jobs,
            packages_at_once: jobs,
            outer: None,
        }
    }

    /// The budget with distcc, whose hosts take `slots` compiles at once. This machine configures
    /// and links, so it still bounds the number of packages.
    pub fn with_distcc(requested_jobs: Option<usize>, slots: usize) -> Self {
        let packages_at_once = requested_jobs.unwrap_or_else(cores);
        Self {
            jobs: slots.clamp(packages_at_once, MAX_JOBS),
            packages_at_once,
            outer: None,
        }
    }
}
