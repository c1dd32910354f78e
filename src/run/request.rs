//! What the user asks of a build.

use crate::dist::DistKind;
use crate::plan::PlanRequest;
use crate::source::http::NetworkMode;
use crate::steps::CleanTarget;

/// A build as the command line describes it, before the tree is loaded.
#[derive(Clone, Debug, Default)]
pub struct BuildRequest {
    /// Which packages to build.
    pub plan: PlanRequest,
    pub failed_packages: FailedPackages,
    /// When the restarts were first asked for, in milliseconds since 1970, if this build resumes
    /// them.
    pub began_at: Option<i64>,
    /// Do nothing unless the tree has a new commit.
    pub as_needed: bool,
    /// Print the plan, and change nothing.
    pub dry_run: bool,
    /// The number of jobs in all, if the user gave one.
    pub jobs: Option<usize>,
    /// Go on after a failure.
    pub relaxed: bool,
    pub clean: Vec<CleanTarget>,
    /// The distributions as given. [`Self::distributions`] adds the implied kinds.
    pub dist: Vec<DistKind>,
    /// How sources may be fetched.
    pub network: NetworkMode,
    /// Run the steps after `fetch_download` without a network.
    pub no_network: bool,
    /// Isolate each build, whatever the tree says.
    pub isolate: bool,
    /// The directory or URL of a binary cache.
    pub cache: Option<String>,
    pub ccache: bool,
    /// Fail a package that overwrites another's file, or differs from its packing list.
    pub strict: bool,
    /// Run each package's own tests.
    pub test: bool,
    /// Do not strip minipix's programs.
    pub debug_minipix: bool,
    /// Write a failed package's variables and environment to a file.
    pub dump_on_abort: bool,
    /// Forget the finished steps of packages that fail or are stopped.
    pub reset_state: bool,
    /// How many times `-v` was given.
    pub verbose: u8,
    /// The tags of the messages to show.
    pub tags: Vec<String>,
    pub json: bool,
    /// `reproduce` holds the lock, and has put a copy in the prefix's place. The build takes
    /// nothing from a cache, and runs no triggers.
    pub in_prefix_copy: bool,
}

/// What becomes of packages whose last build failed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum FailedPackages {
    /// They go on from the step that failed.
    #[default]
    Resume,
    StartOver,
}

impl BuildRequest {
    /// The distributions to make, in the order in which they are made.
    pub(super) fn distributions(&self) -> Vec<DistKind> {
        let mut kinds = self.dist.clone();
        if kinds.contains(&DistKind::Zipdist) {
            kinds.push(DistKind::Minipix);
        }
        kinds.sort();
        kinds.dedup();
        kinds
    }

    pub fn wipes_prefix(&self) -> bool {
        self.clean.contains(&CleanTarget::Prefix)
    }
}
