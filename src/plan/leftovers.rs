//! The rebuild policy's rules on leftovers: files that earlier builds have left in a package's
//! directories.

use super::work::{Reason, Work};
use crate::recipe::{PackageId, Step, StepSet};
use crate::state::{Leftovers, StatusSource};
use anyhow::Result;

/// Whether a restart for a change at step `changed` would meet files that were made from the old
/// inputs, and that neither `configure_clean` nor `install_clean` removes.
pub(super) fn outlive_restart(leftovers: Leftovers, changed: Step) -> bool {
    if changed < Step::Install && leftovers.of_other_packages {
        return true;
    }

    // The footprint of `build` is stored under `build_clean`, where a restart usually begins.
    let since = match changed {
        Step::Build => Step::BuildClean,
        _ => changed,
    };
    let stale = StepSet::starting_at(since);
    let build_dir_is_emptied = changed <= Step::ConfigureClean;
    let build_dir_is_stale = !build_dir_is_emptied && leftovers.in_build_dir.overlaps(stale);
    build_dir_is_stale || leftovers.in_source.overlaps(stale)
}

/// Whether a module's owner must be built again first. A module is compiled in its owner's
/// directories and cannot clean them. So the owner is rebuilt if they are gone, or hold files that
/// the module made from other inputs.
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
