//! What every phase of a job is given.

use crate::isolate::{Capture, can_be_isolated};
use crate::plan::{Demand, PlannedJob, Work};
use crate::recipe::Package;
use crate::recipe::relation::RelationKind;
use crate::run::context::JobContext;
use crate::state::redo_mark::RedoMark;
use crate::state::stamps::StepStamps;

/// One attempt at a job.
#[derive(Clone, Copy)]
pub struct JobAttempt<'a> {
    pub context: &'a JobContext<'a>,
    pub job: &'a PlannedJob,
    pub package: &'a Package,
    /// What is really done. It takes the place of the work that the plan foresaw.
    pub work: &'a Work,
    /// It counts on the binary cache, so other packages' builds that it needs may be missing.
    pub lacks_borrowed_builds: bool,
}

impl<'a> JobAttempt<'a> {
    pub fn new(context: &'a JobContext<'a>, job: &'a PlannedJob, work: &'a Work) -> Self {
        Self {
            context,
            job,
            package: context.package(job),
            work,
            lacks_borrowed_builds: false,
        }
    }

    /// The package's state files.
    pub fn stamps(&self) -> StepStamps<'a> {
        self.context.shared.checker.stamps(self.job.package)
    }

    pub fn redo_mark(&self) -> RedoMark {
        RedoMark::of(self.context.store(), &self.package.name)
    }

    /// What the package has written into its view of the prefix.
    pub fn capture(&self) -> Capture<'a> {
        Capture::of(self.context.store(), &self.package.name)
    }

    /// A build that has files in its view can only go on there, with or without `--isolate`.
    pub fn is_isolated(&self) -> bool {
        let goes_on_in_view = || !self.work.fresh && self.capture().has_files();
        can_be_isolated(self.package) && (self.context.options.isolate || goes_on_in_view())
    }

    pub fn is_module(&self) -> bool {
        self.package.related(RelationKind::Module).is_some()
    }

    /// Hand-picked steps and `--keep-stale` may pass over stale steps. Any other work leaves none.
    pub fn may_skip_stale_steps(&self) -> bool {
        let is_picked = self.context.options.keep_stale || self.job.demand != Demand::AsNeeded;
        is_picked && !self.work.fresh
    }

    pub fn warn(&self, text: String) {
        self.context.warn(self.package, text);
    }
}
