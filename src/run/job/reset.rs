//! Resets a package's recorded state before its steps run.

use super::attempt::JobAttempt;
use super::confinement::settle_captured_files;
use crate::fs;
use crate::plan::{Reason, leaves_stale_results};
use crate::recipe::{Step, StepSet};
use crate::state::stamps::START;
use crate::state::{Renewal, StatusSource};
use anyhow::Result;

/// The state that a job's steps start from.
#[derive(Default)]
pub struct ResetState {
    /// That of the inputs that are on record.
    pub fingerprint: String,
    /// The result is right only if `build_clean` removes all that the last build compiled.
    pub relies_on_build_clean: bool,
}

/// Clears the state files of the steps that will run, and records their inputs.
///
/// The state files are cleared first, so that no crash leaves a step marked as done that is stale,
/// or whose captured files are gone.
pub fn reset_state(attempt: JobAttempt) -> Result<ResetState> {
    // This reads the state files and the old inputs.
    let cleaning = judge_cleaning(attempt)?;
    match cleaning {
        Cleaning::Insufficient(step) => attempt.redo_mark().set(step)?,
        Cleaning::ByMakeClean => attempt.redo_mark().set(Step::BuildClean)?,
        Cleaning::Sufficient | Cleaning::NotReached => {}
    }

    if attempt.work.fresh {
        clear_every_stamp(attempt)?;
    } else {
        attempt.stamps().clear(outdated_steps(attempt))?;
    }
    settle_captured_files(attempt)?;

    let fingerprinter = &attempt.context.shared.checker.fingerprinter;
    let steps = steps_brought_up_to_date(attempt);
    let fingerprint = fingerprinter.save_inputs(attempt.job.package, steps, renewal(attempt))?;

    if cleaning == Cleaning::Sufficient {
        attempt.redo_mark().clear()?;
    }
    Ok(ResetState {
        fingerprint,
        relies_on_build_clean: cleaning == Cleaning::ByMakeClean,
    })
}

/// How a job's steps deal with the results of inputs that have changed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Cleaning {
    Sufficient,
    /// They begin with `make clean`, which has yet to show that it works.
    ByMakeClean,
    /// They mix old results with new ones, from this step on.
    Insufficient(Step),
    /// They end before the first stale step.
    NotReached,
}

fn judge_cleaning(attempt: JobAttempt) -> Result<Cleaning> {
    let work = attempt.work;
    if !attempt.may_skip_stale_steps() {
        let is_stale = matches!(work.reason, Reason::Changed(_));
        if is_stale && !work.fresh && work.steps.first() == Some(Step::BuildClean) {
            return Ok(Cleaning::ByMakeClean);
        }
        return Ok(Cleaning::Sufficient);
    }

    let checker = attempt.context.shared.checker;
    let status = checker.status(attempt.job.package)?;
    let Some(changed) = status.first_changed_step() else {
        return Ok(Cleaning::Sufficient);
    };

    let stale_steps = StepSet::starting_at(changed).without(Step::Finish);
    let dirs = checker.existing_dirs(attempt.job.package);
    let cleaning = if !work.steps.overlaps(stale_steps) {
        Cleaning::NotReached
    } else if leaves_stale_results(attempt.package, work, &status, dirs) {
        Cleaning::Insufficient(changed)
    } else if changed == Step::BuildClean && !work.steps.contains(Step::ConfigureClean) {
        Cleaning::ByMakeClean
    } else {
        Cleaning::Sufficient
    };
    Ok(cleaning)
}

fn clear_every_stamp(attempt: JobAttempt) -> Result<()> {
    let stamps = attempt.stamps();
    // Hooks keep states under names of their own, which only a look through the directory finds.
    if stamps.has(START) && attempt.package.hooks.needs_shell() {
        return stamps.clear_all();
    }
    stamps.clear(StepSet::ALL)?;
    fs::remove(&stamps.path(START))
}

/// Running a step outdates those after it. An `_all` hook looks after its own state files.
fn outdated_steps(attempt: JobAttempt) -> StepSet {
    match attempt.work.steps.first() {
        Some(first) if !attempt.package.hooks.has_all_hook() => {
            StepSet::starting_at(first) - attempt.work.keep
        }
        _ => StepSet::of(&[Step::Finish]),
    }
}

/// The old inputs of stale steps that are passed over must stay on record.
fn steps_brought_up_to_date(attempt: JobAttempt) -> StepSet {
    if attempt.may_skip_stale_steps() {
        attempt.work.steps
    } else {
        StepSet::ALL
    }
}

fn renewal(attempt: JobAttempt) -> Renewal {
    let work = attempt.work;
    // An `_all` hook decides by itself which of its steps it repeats.
    let configures_anew =
        work.steps.contains(Step::ConfigureClean) && !attempt.package.hooks.has_all_hook();
    let takes_updates = attempt.context.shared.checker.takes_updates;

    if work.fresh {
        Renewal::Whole
    } else if configures_anew || (takes_updates && !attempt.may_skip_stale_steps()) {
        Renewal::FromSource
    } else {
        Renewal::Partial
    }
}
