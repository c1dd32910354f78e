//! One attempt at a job, which every part of the job is given.

use super::ledger::Ledger;
use crate::isolate::{Capture, can_be_isolated};
use crate::plan::{Demand, PlannedJob, Reason, Work};
use crate::recipe::Package;
use crate::recipe::relation::RelationKind;
use crate::run::context::JobContext;
use crate::state::base_dir::BaseDirWatch;

/// What a job finds in the package's directories.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Start {
    /// Nothing: they are emptied.
    Fresh,
    /// A build that stopped, and whose inputs still hold.
    Resume,
    /// A build whose inputs have changed. The job begins at their restart step.
    Restart,
    /// Whatever is there. The user has picked the steps, or asked to keep stale steps.
    Picked,
}

/// What a job runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Body {
    /// The steps, each between its hooks.
    Steps,
    /// One hook in the place of all steps. It keeps its own stamps.
    AllHook,
}

/// One attempt at a job.
#[derive(Clone, Copy)]
pub struct JobAttempt<'a> {
    pub context: &'a JobContext<'a>,
    pub job: &'a PlannedJob,
    pub package: &'a Package,
    /// The work that is really done, which may differ from the planned work.
    pub work: &'a Work,
    pub start: Start,
    pub body: Body,
    pub ledger: Ledger<'a>,
    pub watch: &'a BaseDirWatch<'a>,
    /// Whether the attempt relies on the binary cache, so that other packages' builds which it
    /// would need may be missing.
    pub lacks_borrowed_builds: bool,
}

impl<'a> JobAttempt<'a> {
    pub fn new(
        context: &'a JobContext<'a>,
        job: &'a PlannedJob,
        work: &'a Work,
        watch: &'a BaseDirWatch<'a>,
    ) -> Self {
        let package = context.package(job);
        let start = if work.fresh {
            Start::Fresh
        } else if context.options.keep_stale || job.demand != Demand::AsNeeded {
            Start::Picked
        } else if matches!(work.reason, Reason::Changed(_)) {
            Start::Restart
        } else {
            Start::Resume
        };
        let body = if package.hooks.has_all_hook() {
            Body::AllHook
        } else {
            Body::Steps
        };

        Self {
            context,
            job,
            package,
            work,
            start,
            body,
            ledger: Ledger::of(context.store(), package),
            watch,
            lacks_borrowed_builds: false,
        }
    }

    /// An attempt at other work of the same job.
    pub fn with_work(self, work: &'a Work) -> Self {
        Self::new(self.context, self.job, work, self.watch)
    }

    pub fn is_fresh(&self) -> bool {
        self.start == Start::Fresh
    }

    /// What the package has written into its view of the prefix.
    pub fn capture(&self) -> Capture<'a> {
        Capture::of(self.context.store(), &self.package.name)
    }

    /// Whether the attempt is isolated. A build with captured files stays isolated even without
    /// `--isolate`, since only its view has those files.
    pub fn is_isolated(&self) -> bool {
        let goes_on_in_view = || !self.is_fresh() && self.capture().has_files();
        can_be_isolated(self.package) && (self.context.options.isolate || goes_on_in_view())
    }

    pub fn is_module(&self) -> bool {
        self.package.related(RelationKind::Module).is_some()
    }

    pub fn warn(&self, text: String) {
        self.context.warn(self.package, text);
    }
}
