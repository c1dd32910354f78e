//! What `--test` adds to the work of a package that the user has asked for.

use super::work::{Demand, Reason, Work};
use crate::recipe::{Package, Step};
use crate::state::ExistingDirs;

/// Adds the tests to `work`, which is what the package needs without `--test`. If that work does
/// not compile the package, the tests run in the existing build directory. Without a build
/// directory, the package is built again.
pub fn with_tests(
    package: &Package,
    demand: Demand,
    work: Option<Work>,
    existing_dirs: impl FnOnce() -> ExistingDirs,
) -> Work {
    let work = work.unwrap_or(Work::only_tests());

    let can_be_tested = package.steps.contains(Step::Build) && !package.hooks.has_all_hook();
    let needs_old_build = can_be_tested && !work.steps.contains(Step::Build);
    if needs_old_build && demand == Demand::AsNeeded && !existing_dirs().build {
        return Work::fresh(package, Reason::Tests);
    }
    work
}
