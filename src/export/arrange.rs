//! Expresses a plan's order as dependencies between jobs, which every engine supports.
//!
//! The barrier between two phases, and a list of dependencies that is too long, become jobs that
//! only wait.

use super::job::ExportedJob;
use indexmap::IndexSet;

/// The most dependencies that GitLab allows a job.
const MAX_NEEDS: usize = 50;

/// The job for one package, as the plan has it.
pub struct PackageJob {
    pub package: String,
    /// It starts only when all jobs of earlier phases have ended.
    pub phase: usize,
    /// The positions, among the package jobs, of the jobs that it needs.
    pub after: Vec<usize>,
    pub command: Vec<String>,
}

pub fn arrange(package_jobs: Vec<PackageJob>) -> Vec<ExportedJob> {
    let mut list = ExportedJobList::default();
    // Where each package job is in the list. Jobs that only wait lie between them.
    let mut positions = Vec::new();

    let mut phase = 0;
    let mut jobs_of_phase = Vec::new();
    let mut barrier = None;

    for job in package_jobs {
        if job.phase != phase {
            barrier = Some(list.add_barrier(std::mem::take(&mut jobs_of_phase)));
            phase = job.phase;
        }

        let mut after: IndexSet<usize> = job.after.iter().map(|&at| positions[at]).collect();
        if let Some(barrier) = barrier {
            after.insert(barrier);
        }

        let after = list.shorten(after.into_iter().collect());
        let position = list.add(format!("build {}", job.package), after, job.command);
        positions.push(position);
        jobs_of_phase.push(position);
    }
    list.jobs
}

/// The jobs so far. Each method that adds a job returns its position.
#[derive(Default)]
struct ExportedJobList {
    jobs: Vec<ExportedJob>,
}

impl ExportedJobList {
    /// A job that ends when the whole phase has ended. A phase's only job serves as its own
    /// barrier.
    fn add_barrier(&mut self, jobs_of_phase: Vec<usize>) -> usize {
        if let [only] = jobs_of_phase[..] {
            return only;
        }
        let after = self.shorten(jobs_of_phase);
        self.add_waiting_job(after)
    }

    /// Replaces parts of a list of needs by jobs that wait for them, until it is short enough.
    fn shorten(&mut self, mut after: Vec<usize>) -> Vec<usize> {
        while after.len() > MAX_NEEDS {
            let part = after.split_off(after.len() - MAX_NEEDS);
            after.insert(0, self.add_waiting_job(part));
        }
        after
    }

    fn add_waiting_job(&mut self, after: Vec<usize>) -> usize {
        let name = format!("wait {}", self.jobs.len());
        self.add(name, after, Vec::new())
    }

    fn add(&mut self, name: String, after: Vec<usize>, command: Vec<String>) -> usize {
        let needs = after.iter().map(|&at| self.jobs[at].name.clone()).collect();
        self.jobs.push(ExportedJob {
            name,
            after,
            needs,
            command,
        });
        self.jobs.len() - 1
    }
}

#[cfg(test)]
mod tests {
    use super::{MAX_NEEDS, PackageJob, arrange};

    fn job(package: impl ToString, phase: usize) -> PackageJob {
        PackageJob {
            package: package.to_string(),
            phase,
            after: Vec::new(),
            command: vec!["make".into()],
        }
    }

    #[test]
    fn a_phase_waits_for_the_one_before() {
        let jobs = arrange(vec![job("a", 0), job("b", 0), job("c", 1), job("d", 2)]);

        let needs: Vec<String> = jobs.iter().map(|job| job.needs.join(",")).collect();
        assert_eq!(needs, ["", "", "build a,build b", "wait 2", "build c"]);
    }

    #[test]
    fn no_job_has_too_many_needs() {
        let mut package_jobs: Vec<PackageJob> = (0..120).map(|number| job(number, 0)).collect();
        package_jobs.push(job("last", 1));

        let jobs = arrange(package_jobs);
        assert!(jobs.iter().all(|job| job.needs.len() <= MAX_NEEDS));
        for position in 0..jobs.len() - 1 {
            assert!(jobs.iter().any(|job| job.after.contains(&position)));
        }
    }
}
