//! How long each job will take, and how long the rest of the build will.

use crate::plan::{JobIndex, PlannedJob};
use crate::recipe::Package;
use crate::run::context::JobContext;
use crate::state::history::History;

/// The base of the guess for a package that has never been timed. A time for the size of its
/// sources is added.
const BASE_SECONDS: f64 = 5.0;
const SOURCE_BYTES_PER_SECOND: f64 = 100e3;

/// The size assumed for a repository, or for an archive that is not downloaded yet.
const TYPICAL_SOURCE_BYTES: f64 = 2e6;

/// The expected duration of each job of a plan.
pub struct Estimates {
    seconds: Vec<f64>,
    /// The sum over the jobs that have not ended.
    remaining: f64,
    /// Whether any job was timed in an earlier build. Guesses alone are not shown to the user.
    has_timings: bool,
}

impl Estimates {
    pub fn new(context: &JobContext, jobs: &[PlannedJob], history: &History) -> Self {
        let mut seconds = Vec::new();
        let mut has_timings = false;
        for job in jobs {
            let package = context.package(job);
            let timed = history.estimate(&package.name, job.work.steps);
            has_timings |= timed.is_some();
            seconds.push(timed.unwrap_or_else(|| guess_from_sources(context, package)));
        }

        Self {
            remaining: seconds.iter().sum(),
            seconds,
            has_timings,
        }
    }

    pub fn seconds(&self, job: JobIndex) -> f64 {
        self.seconds[job]
    }

    /// Takes a job that has ended, or will never start, out of the time that is left.
    pub fn remove(&mut self, job: JobIndex) {
        self.remaining -= self.seconds[job];
    }

    pub fn seconds_left(&self, jobs_at_once: usize) -> Option<f64> {
        let seconds = self.remaining.max(0.0) / jobs_at_once.max(1) as f64;
        self.has_timings.then_some(seconds)
    }
}

fn guess_from_sources(context: &JobContext, package: &Package) -> f64 {
    let tree = context.shared.tree;
    let mut bytes = 0.0;
    for source in tree.sources(package, &package.vars).unwrap_or_default() {
        bytes += match context.shared.fetcher.path(package, &source).metadata() {
            Ok(metadata) if metadata.is_file() => metadata.len() as f64,
            _ => TYPICAL_SOURCE_BYTES,
        };
    }
    BASE_SECONDS + bytes / SOURCE_BYTES_PER_SECOND
}
