//! The rebuild policy: which steps one package needs, and why.
//!
//! Each rule is a function. `decide/tests.rs` shows them all as tables.

use super::leftovers;
use super::work::{Demand, Reason, Work};
use crate::recipe::relation::RelationKind;
use crate::recipe::{Package, Step, StepSet};
use crate::state::{ExistingDirs, Status};

/// `None` if there is nothing to do. `existing_dirs` is called only if its answer can matter.
pub fn decide(
    package: &Package,
    demand: Demand,
    status: &Status,
    existing_dirs: impl FnOnce() -> ExistingDirs,
) -> Option<Work> {
    let work = match demand {
        Demand::Everything if package.force => Work::fresh(package, Reason::Forced),
        Demand::Everything => Work::fresh(package, Reason::Requested),
        Demand::Steps(steps) if package.has_none_of(steps) => return None,
        Demand::Steps(steps) => run_demanded_steps(package, status, steps, existing_dirs()),
        Demand::AsNeeded if !status.started => Work::fresh(package, Reason::NotBuilt),
        Demand::AsNeeded => {
            let due = first_due_step(package, status)?;
            if package.hooks.has_all_hook() {
                rerun_all_hook(package, status, due, existing_dirs())
            } else {
                catch_up(package, status, due, existing_dirs())
            }
        }
    };
    Some(work)
}

/// Whether `work`, which the user has picked, runs steps with changed inputs but without all the
/// cleaning that a plain build would do first.
pub fn leaves_stale_results(
    package: &Package,
    work: &Work,
    status: &Status,
    dirs: ExistingDirs,
) -> bool {
    let Some(changed) = status.first_changed_step() else {
        return false;
    };
    let steps = work.steps.without(Step::Finish);
    let Some(last) = steps.last().filter(|last| *last >= changed) else {
        return false;
    };
    let Some(plain) = decide(package, Demand::AsNeeded, status, || dirs) else {
        return false;
    };

    let is_module = package.related(RelationKind::Module).is_some();
    if plain.fresh && (is_module || package.hooks.has_all_hook()) {
        return true;
    }
    let needed = plain.steps & StepSet::between(Step::FetchExtract, last);
    !(needed - steps).is_empty()
}

fn run_demanded_steps(
    package: &Package,
    status: &Status,
    steps: StepSet,
    dirs: ExistingDirs,
) -> Work {
    // Only the hook knows which of its own steps would bring the directories back.
    let lacks_stage = steps.contains(Step::Install) && !dirs.stage;
    let needs_dirs = lacks_stage || steps.overlaps(StepSet::through(Step::InstallLibs));
    if package.hooks.has_all_hook() && status.finished() && needs_dirs && !dirs.base {
        return Work::fresh(package, Reason::Requested);
    }

    let steps = add_steps_for_missing_dirs(package, steps, dirs);
    let steps = unpack_before_patching(package, status, steps);
    Work::partial(steps & package.steps, Reason::Requested)
}

/// The first step of a started package that has to run.
#[derive(Clone, Copy, PartialEq, Eq)]
enum DueStep {
    /// One of its inputs has changed.
    Stale(Step),
    /// The last build stopped before it.
    Unfinished(Step),
}

impl DueStep {
    fn step(self) -> Step {
        match self {
            Self::Stale(step) | Self::Unfinished(step) => step,
        }
    }

    fn is_stale(self) -> bool {
        matches!(self, Self::Stale(_))
    }

    /// Whether the package is to be configured again, in an empty build directory.
    fn reconfigures(self) -> bool {
        self == Self::Stale(Step::ConfigureClean)
    }

    fn reason(self, status: &Status) -> Reason {
        match self {
            Self::Stale(_) => Reason::Changed(status.changes.clone()),
            Self::Unfinished(step) => Reason::Resumes(step),
        }
    }
}

/// A change counts only if the last build reached its step. An `_all` hook may have reached any.
fn first_due_step(package: &Package, status: &Status) -> Option<DueStep> {
    let first_unfinished = if status.finished() {
        None
    } else {
        (package.steps - status.done).first()
    };

    if let Some(changed) = status.first_changed_step() {
        let was_reached = first_unfinished.is_none_or(|unfinished| changed <= unfinished);
        if was_reached || package.hooks.has_all_hook() {
            return Some(DueStep::Stale(changed));
        }
    }
    first_unfinished.map(DueStep::Unfinished)
}

/// An `_all` hook takes the place of every step, so it cannot be run in part.
fn rerun_all_hook(package: &Package, status: &Status, due: DueStep, dirs: ExistingDirs) -> Work {
    // The hook's own state files may speak of directories that are gone.
    if due.is_stale() || !dirs.base {
        Work::fresh(package, due.reason(status))
    } else {
        Work::partial(package.steps, due.reason(status))
    }
}

/// Runs the steps from the due one on, or all of them if the old directories will not do.
fn catch_up(package: &Package, status: &Status, due: DueStep, dirs: ExistingDirs) -> Work {
    // Only a working copy has an input at `build`. The build tool itself finds what that outdates.
    let can_go_on = dirs.build
        && package.steps.contains(Step::InstallClean)
        && !package.extras.builds_in_one_go;
    if due == DueStep::Stale(Step::Build) && status.only_working_copy_changed() && can_go_on {
        let steps = StepSet::starting_at(Step::Build) & package.steps;
        return Work::partial(steps, due.reason(status));
    }

    if would_meet_leftovers(package, status, due, dirs) {
        return Work::fresh(package, Reason::Changed(status.changes.clone()));
    }

    let reason = due.reason(status);
    let first = if must_stage_again(package, due, dirs) {
        Step::InstallClean
    } else {
        due.step()
    };
    if must_start_over(package, due, first, dirs) {
        return Work::fresh(package, reason);
    }

    let keep = steps_to_keep(package, status, due);
    let steps = unpack_before_patching(package, status, StepSet::starting_at(first) - keep);
    Work {
        keep,
        ..Work::partial(steps & package.steps, reason)
    }
}

/// This holds for a change in a step that is not marked as done too, since it may have run before.
fn would_meet_leftovers(
    package: &Package,
    status: &Status,
    due: DueStep,
    dirs: ExistingDirs,
) -> bool {
    let Some(changed) = status.first_changed_step() else {
        return false;
    };

    // The job checks that `make clean` has removed everything, and starts over if it has not.
    let tries_make_clean = due == DueStep::Stale(Step::BuildClean)
        && package.steps.contains(Step::BuildClean)
        && !dirs.leftovers.is_presumed
        && !dirs.leftovers.of_other_packages;
    let was_never_reached = !due.is_stale() && dirs.leftovers.is_presumed;
    !tries_make_clean && !was_never_reached && leftovers::outlive_restart(dirs.leftovers, changed)
}

/// Staging cannot be repeated on top of itself, and `install` needs a stage to install from.
fn must_stage_again(package: &Package, due: DueStep, dirs: ExistingDirs) -> bool {
    if due.step() == Step::Install {
        // Where hooks may have changed the stage unseen, it is made again if that is cheap.
        let is_cheap = dirs.build && package.steps.contains(Step::InstallClean);
        let may_be_changed = dirs.leftovers.in_stage || (dirs.leftovers.is_presumed && is_cheap);
        return !dirs.stage || (due.is_stale() && may_be_changed);
    }

    let is_within_staging = Step::InstallClean < due.step() && due.step() < Step::Install;
    let resumes_in_place =
        !package.steps.contains(Step::InstallClean) && !due.is_stale() && dirs.stage;
    is_within_staging && !resumes_in_place
}

/// Whether going on from `first` in the old directories could differ from a clean build.
fn must_start_over(package: &Package, due: DueStep, first: Step, dirs: ExistingDirs) -> bool {
    // Nothing of an older source may stay. An interrupted fetch just goes on.
    if first <= Step::FetchExtract {
        return due.is_stale();
    }
    if due.is_stale() && package.hooks.would_miss_shell_state(first) {
        return true;
    }
    // From here on, only the stage is read.
    if first >= Step::Install {
        return false;
    }
    if !dirs.build || package.extras.builds_in_one_go {
        return true;
    }
    if due.reconfigures() {
        return !can_empty_build_dir_alone(package);
    }

    let needs_empty_stage = due.is_stale() || first == Step::InstallClean;
    needs_empty_stage && !package.steps.contains(Step::InstallClean)
}

/// Not if it overlaps the source, or if a hook may have put something there before `configure`.
fn can_empty_build_dir_alone(package: &Package) -> bool {
    let before_configure = StepSet::through(Step::ConfigurePatch);
    !package.vars.builds_in_source() && !package.hooks.has_hook_in(before_configure)
}

/// Configuring again leaves the source alone, so a source that is wholly patched stays so.
fn steps_to_keep(package: &Package, status: &Status, due: DueStep) -> StepSet {
    let preparing = StepSet::between(Step::ConfigurePatchPre, Step::ConfigurePatch) & package.steps;
    let is_prepared = (preparing - status.done).is_empty();
    if due.reconfigures() && is_prepared {
        preparing
    } else {
        StepSet::NONE
    }
}

/// A patch must meet clean source, and nothing but unpacking again can promise that.
fn unpack_before_patching(package: &Package, status: &Status, steps: StepSet) -> StepSet {
    let patching = StepSet::of(&[Step::ConfigurePatchPre, Step::ConfigurePatch]);
    let has_patches = status.has_patches || package.hooks.has_hook_in(patching);
    if steps.overlaps(patching) && has_patches && !package.hooks.has_all_hook() {
        steps | StepSet::between(Step::FetchExtract, Step::ConfigurePatch)
    } else {
        steps
    }
}

/// Adds the earlier steps that bring back a directory that `steps` need. Installing from a stage
/// that has been cleaned away would take the package's files out of the prefix.
fn add_steps_for_missing_dirs(package: &Package, steps: StepSet, dirs: ExistingDirs) -> StepSet {
    let Some(first_demanded) = steps.first() else {
        return steps;
    };
    if package.hooks.has_all_hook() {
        return steps;
    }

    let mut first = first_demanded;
    let needs_old_stage = first > Step::InstallClean && steps.contains(Step::Install);
    if needs_old_stage && !dirs.stage {
        first = if package.steps.contains(Step::InstallClean) {
            Step::InstallClean
        } else {
            Step::Build
        };
    }

    let needs_old_build_dir = Step::FetchExtract < first && first < Step::Install;
    let has_source = package.steps.contains(Step::FetchExtract);
    if needs_old_build_dir && !dirs.build && has_source {
        first = Step::FetchClean;
    }
    steps | StepSet::between(first, first_demanded)
}

#[cfg(test)]
mod tests;
