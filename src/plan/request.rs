//! What the planner is asked for.

use super::restart::{Restart, Spread, Subject};
use super::work::Demand;
use crate::recipe::PackageId;

/// Which packages are to be built. The default is every default group, as needed.
#[derive(Clone, Debug, Default)]
pub struct PlanRequest {
    /// The groups as typed: names joined by commas. A leading `=` leaves out the groups that they
    /// depend on.
    pub groups: Vec<String>,
    pub restarts: Vec<Restart>,
    /// The package that `-r LAST` stands for.
    pub last_failed: Option<String>,
    /// The packages to install, along with their dependencies.
    pub packages: Vec<String>,
    /// Whether `packages` are built again even if they are up to date.
    pub rebuild: bool,
    /// Whether finished packages are left alone even if their inputs have changed.
    pub keep_stale: bool,
    /// Whether changes outside the recipes count: in git branches, in the machine's compiler, and
    /// in the groups of `GROUP_DEPENDS`.
    pub update: bool,
    /// Whether the tools that make RPMs are needed.
    pub wants_rpm: bool,
    /// The tree's distribution recipes that must run.
    pub forced: Vec<PackageId>,
    /// The tree's distribution recipes that have nothing to do. They run only if the user names
    /// them.
    pub idle: Vec<PackageId>,
    /// The packages that provide a missing compiler for the requested packages.
    pub toolchain: Vec<PackageId>,
    /// Cuts the selection down to this package and what must come before it.
    pub only_up_to: Option<String>,
}

impl PlanRequest {
    /// Whether the request builds every default group to the end.
    pub fn is_for_whole_tree(&self) -> bool {
        let is_whole = |restart: &Restart| {
            restart.subject == Subject::All && !matches!(restart.demand, Demand::Steps(_))
        };
        self.groups.is_empty()
            && self.packages.is_empty()
            && self.only_up_to.is_none()
            && self.restarts.iter().all(is_whole)
    }

    /// Whether a restart reaches the dependencies of the packages that it names.
    pub fn has_star(&self) -> bool {
        let mut spreads = self.restarts.iter().map(|restart| restart.spread);
        spreads.any(|spread| matches!(spread, Spread::Needed | Spread::Dependencies))
    }

    /// Whether it has `-r LAST`.
    pub fn resumes_last(&self) -> bool {
        let mut restarts = self.restarts.iter();
        restarts.any(|restart| restart.subject == Subject::LastFailed)
    }

    /// Whether every group was given as `=GROUP`, so that dependencies outside them are left out.
    pub fn stays_within_groups(&self) -> bool {
        !self.groups.is_empty() && self.groups.iter().all(|word| word.starts_with('='))
    }
}
