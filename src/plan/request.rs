//! What the planner is asked for.

use super::restart::Restart;
use crate::recipe::PackageId;

/// Which packages are to be built. The default is every default group, as needed.
#[derive(Clone, Debug, Default)]
pub struct PlanRequest {
    /// As typed: names joined by commas. A leading `=` leaves out the groups that they depend on.
    pub groups: Vec<String>,
    pub restart: Option<Restart>,
    /// The package that `-r LAST` stands for.
    pub last_failed: Option<String>,
    /// To be installed, with what they need.
    pub packages: Vec<String>,
    /// Whether `packages` are built again even if they are up to date.
    pub rebuild: bool,
    /// Whether finished packages are left alone even if their inputs have changed.
    pub keep_stale: bool,
    /// Whether changes outside the recipes count: in git branches, in the machine's compiler, and in
    /// the groups of `GROUP_DEPENDS`.
    pub update: bool,
    /// Whether the tools that make RPMs are needed.
    pub wants_rpm: bool,
    /// The tree's dist recipes that must run.
    pub forced: Vec<PackageId>,
    /// The tree's dist recipes that have nothing to do. They run only if the user names them.
    pub idle: Vec<PackageId>,
    /// Cuts the selection down to this package and what must come before it.
    pub only_up_to: Option<String>,
}

impl PlanRequest {
    /// Whether it names no group, package or restart.
    pub fn is_for_whole_tree(&self) -> bool {
        self.groups.is_empty() && self.restart.is_none() && self.packages.is_empty()
    }

    /// Whether every group was given as `=GROUP`, so that dependencies outside them are left out.
    pub(super) fn stays_within_groups(&self) -> bool {
        !self.groups.is_empty() && self.groups.iter().all(|word| word.starts_with('='))
    }
}
