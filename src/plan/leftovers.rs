//! The part of the rebuild policy that is about what earlier builds have left in the directories.

use super::work::{Reason, Work};
use crate::recipe::{PackageId, Step, StepSet};
use crate::state::{Leftovers, StatusSource};
use anyhow::Result;

/// Whether a restart after a change at this step would meet something that the old inputs made,
/// and that neither `configure_clean` nor `install_clean` removes.
pub(super) fn outlive_restart(leftovers: Leftovers, changed: Step) -> bool {
    if changed < Step::Install && leftovers.of_other_packages {
        return true;
    }

    // What `build` makes is noted under `build_clean`, which is where a restart usually begins.
    let since = match changed {
        Step::Build => Step::BuildClean,
        _ => changed,
    };
    let stale = StepSet::starting_at(since);
    let build_dir_is_emptied = changed <= Step::ConfigureClean;
    let build_dir_is_stale = !build_dir_is_emptied && leftovers.in_build_dir.overlaps(stale);
    build_dir_is_stale || leftovers.in_source.overlaps(stale)
}

/// A module is compiled in its owner's directories, and has no way to clean them. So the owner is
/// built again if they are gone, or if they hold what the module made of other inputs.
pub fn needs_owner_rebuilt(
    records: &dyn StatusSource,
    module: PackageId,
    owner: PackageId,
    work: &Work,
) -> Result<bool> {
    let compiles = work.steps.overlaps(StepSet::through(Step::InstallMake));
    if !compiles {
        return Ok(false);
    }
    if !records.existing_dirs(owner).build {
        return Ok(true);
    }

    let has_leftovers = !records.existing_dirs(module).leftovers.in_source.is_empty();
    if !work.fresh || !has_leftovers {
        return Ok(false);
    }
    match work.reason {
        Reason::Requested | Reason::Forced => Ok(!records.status(module)?.changes.is_empty()),
        _ => Ok(true),
    }
}
