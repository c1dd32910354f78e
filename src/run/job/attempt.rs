//! What every phase of a job is given.

use crate::plan::{PlannedJob, Work};
use crate::recipe::Package;
use crate::run::context::JobContext;
use crate::state::stamps::StepStamps;

/// One attempt at a job.
#[derive(Clone, Copy)]
pub struct JobAttempt<'a> {
    pub context: &'a JobContext<'a>,
    pub job: &'a PlannedJob,
    pub package: &'a Package,
    /// What is really done. It takes the place of the work that the plan foresaw.
    pub work: &'a Work,
}

impl<'a> JobAttempt<'a> {
    pub fn new(context: &'a JobContext<'a>, job: &'a PlannedJob, work: &'a Work) -> Self {
        Self {
            context,
            job,
            package: context.package(job),
            work,
        }
    }

    /// The package's state files.
    pub fn stamps(&self) -> StepStamps<'a> {
        self.context.shared.checker.stamps(self.job.package)
    }

    pub fn warn(&self, text: String) {
        self.context.warn(self.package, text);
    }
}
