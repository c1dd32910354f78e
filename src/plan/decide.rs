//! The rebuild policy: which steps one package needs, and why.
//!
//! Each rule is a function. `decide/tests.rs` shows them all as tables.

use super::leftovers;
use super::work::{Demand, Reason, Work};
use crate::recipe::relation::RelationKind;
use crate::recipe::{Package, Step, StepSet};
use crate::state::{ExistingDirs, Status};

/// The work that a package needs, or `None` if there is nothing to do. `existing_dirs` is called
/// only if the decision depends on it.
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

/// Whether `work`, which the user has picked, runs steps with changed inputs but skips cleaning
/// that a plain build would do first.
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
    // Start from clean if an `_all` hook's directories are gone. Only the hook knows which of its
    // steps would restore them.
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

/// The first step to run: the step of the earliest changed input, or else the first unfinished
/// step. A change counts only if the last build reached its step, which an `_all` hook may always
/// have done.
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

/// The work for a package with an `_all` hook. The hook replaces every step, so it always runs
/// whole.
fn rerun_all_hook(package: &Package, status: &Status, due: DueStep, dirs: ExistingDirs) -> Work {
    // Start from clean also if the base directory is gone, since the hook's own stamps would be
    // wrong.
    if due.is_stale() || !dirs.base {
        Work::fresh(package, due.reason(status))
    } else {
        Work::partial(package.steps, due.reason(status))
    }
}

/// The work from the due step onwards, or a build from clean if the old directories cannot be used.
fn catch_up(package: &Package, status: &Status, due: DueStep, dirs: ExistingDirs) -> Work {
    // A changed working copy is rebuilt without cleaning: the build tool finds the outdated files
    // itself. No other input restarts at `build`.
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

/// Whether a restart would meet files that were made from the old inputs. A changed step counts
/// even if it has no stamp, since it may have run in part.
fn would_meet_leftovers(
    package: &Package,
    status: &Status,
    due: DueStep,
    dirs: ExistingDirs,
) -> bool {
    let Some(changed) = status.first_changed_step() else {
        return false;
    };

    // `make clean` may be tried on known leftovers. The job checks that it removed them all, and
    // otherwise starts from clean.
    let tries_make_clean = due == DueStep::Stale(Step::BuildClean)
        && package.steps.contains(Step::BuildClean)
        && !dirs.leftovers.is_presumed
        && !dirs.leftovers.of_other_packages;
    let was_never_reached = !due.is_stale() && dirs.leftovers.is_presumed;
    !tries_make_clean && !was_never_reached && leftovers::outlive_restart(dirs.leftovers, changed)
}

/// Whether the stage must be made again. Staging cannot be repeated on top of an old stage, and
/// `install` needs a stage.
fn must_stage_again(package: &Package, due: DueStep, dirs: ExistingDirs) -> bool {
    if due.step() == Step::Install {
        // If hooks may have changed the stage unobserved, stage again when that needs no compiling.
        let is_cheap = dirs.build && package.steps.contains(Step::InstallClean);
        let may_be_changed = dirs.leftovers.in_stage || (dirs.leftovers.is_presumed && is_cheap);
        return !dirs.stage || (due.is_stale() && may_be_changed);
    }

    let is_within_staging = Step::InstallClean < due.step() && due.step() < Step::Install;
    let resumes_in_place =
        !package.steps.contains(Step::InstallClean) && !due.is_stale() && dirs.stage;
    is_within_staging && !resumes_in_place
}

/// Whether continuing from `first` in the old directories could give another result than a clean
/// build.
fn must_start_over(package: &Package, due: DueStep, first: Step, dirs: ExistingDirs) -> bool {
    // A changed source needs an empty base directory. An interrupted fetch can continue.
    if first <= Step::FetchExtract {
        return due.is_stale();
    }
    if due.is_stale() && package.hooks.would_miss_shell_state(first) {
        return true;
    }
    // From `install` onwards, only the stage is read.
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

/// Whether the build directory can be emptied without starting from clean. It cannot if it overlaps
/// the source, or if a hook may have written to it before `configure`.
fn can_empty_build_dir_alone(package: &Package) -> bool {
    let before_configure = StepSet::through(Step::ConfigurePatch);
    !package.vars.builds_in_source() && !package.hooks.has_hook_in(before_configure)
}

/// The patch steps that stay finished when a package is configured again. Configuring leaves a
/// fully patched source alone.
fn steps_to_keep(package: &Package, status: &Status, due: DueStep) -> StepSet {
    let preparing = StepSet::between(Step::ConfigurePatchPre, Step::ConfigurePatch) & package.steps;
    let is_prepared = (preparing - status.done).is_empty();
    if due.reconfigures() && is_prepared {
        preparing
    } else {
        StepSet::NONE
    }
}

/// Adds the unpacking steps if `steps` would apply patches. Only a freshly unpacked source is sure
/// to be unpatched.
fn unpack_before_patching(package: &Package, status: &Status, steps: StepSet) -> StepSet {
    let patching = StepSet::of(&[Step::ConfigurePatchPre, Step::ConfigurePatch]);
    let has_patches = status.has_patches || package.hooks.has_hook_in(patching);
    if steps.overlaps(patching) && has_patches && !package.hooks.has_all_hook() {
        steps | StepSet::between(Step::FetchExtract, Step::ConfigurePatch)
    } else {
        steps
    }
}

/// Adds the earlier steps that restore a missing directory which `steps` need. Installing from a
/// deleted stage would remove the package's files from the prefix.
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
