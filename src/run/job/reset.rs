//! Resets a package's recorded state before its steps run.

use super::attempt::{Body, JobAttempt, Start};
use super::confinement::settle_captured_files;
use super::halt::Attempted;
use super::input_check::StartingInputs;
use crate::plan::leaves_stale_results;
use crate::recipe::{Step, StepSet};
use crate::state::{Renewal, StatusSource};
use crate::time;
use anyhow::Result;

/// The state that a job's steps start from.
#[derive(Default)]
pub struct ResetState {
    /// Fingerprint of the stored inputs.
    pub fingerprint: String,
    /// Whether the result is right only if `build_clean` removes all that the last build compiled.
    pub relies_on_build_clean: bool,
    pub inputs: StartingInputs,
}

/// Clears the stamps of the steps that will run, and records their inputs.
///
/// The stamps are cleared first. So a crash never leaves a stamp on a step that is stale, or whose
/// captured files are gone.
pub fn reset_state(attempt: JobAttempt) -> Attempted<ResetState> {
    // Judge this first, since it reads the stamps and the old inputs.
    let cleaning = judge_cleaning(attempt)?;
    match cleaning {
        Cleaning::Insufficient(step) => attempt.ledger.require_redo(step)?,
        Cleaning::ByMakeClean => attempt.ledger.require_redo(Step::BuildClean)?,
        Cleaning::Sufficient | Cleaning::NotReached => {}
    }

    if attempt.is_fresh() {
        attempt.ledger.unmark_everything()?;
    } else {
        attempt.ledger.unmark(outdated_steps(attempt))?;
    }
    settle_captured_files(attempt)?;

    let fingerprinter = &attempt.context.shared.checker.fingerprinter;
    let steps = steps_brought_up_to_date(attempt);
    let id = attempt.job.package;
    let read_at = time::file_clock();
    let today = fingerprinter.inputs(id)?;
    let inputs = StartingInputs::new(&today, read_at);
    let fingerprint = fingerprinter.save_inputs(id, today, steps, renewal(attempt))?;

    if cleaning == Cleaning::Sufficient {
        attempt.ledger.cancel_redo()?;
    }
    Ok(ResetState {
        fingerprint,
        inputs,
        relies_on_build_clean: cleaning == Cleaning::ByMakeClean,
    })
}

/// How a job's steps deal with the results of inputs that have changed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Cleaning {
    Sufficient,
    /// They begin with `make clean`, which has yet to show that it works.
    ByMakeClean,
    /// They mix old and new results, from this step on.
    Insufficient(Step),
    /// They end before the first stale step.
    NotReached,
}

fn judge_cleaning(attempt: JobAttempt) -> Result<Cleaning> {
    let work = attempt.work;
    if attempt.start != Start::Picked {
        if attempt.start == Start::Restart && work.steps.first() == Some(Step::BuildClean) {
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

/// The steps whose stamps are cleared: the first step to run, and all later steps. An `_all` hook
/// manages its own stamps.
fn outdated_steps(attempt: JobAttempt) -> StepSet {
    match attempt.work.steps.first() {
        Some(first) if attempt.body == Body::Steps => {
            StepSet::starting_at(first) - attempt.work.keep
        }
        _ => StepSet::of(&[Step::Finish]),
    }
}

/// The steps whose inputs are recorded. Stale steps that the user skips keep their old inputs.
fn steps_brought_up_to_date(attempt: JobAttempt) -> StepSet {
    if attempt.start == Start::Picked {
        attempt.work.steps
    } else {
        StepSet::ALL
    }
}

fn renewal(attempt: JobAttempt) -> Renewal {
    let work = attempt.work;
    // An `_all` hook decides by itself which of its steps it repeats.
    let configures_anew = work.steps.contains(Step::ConfigureClean) && attempt.body == Body::Steps;
    let takes_updates = attempt.context.shared.checker.takes_updates;

    if attempt.is_fresh() {
        Renewal::Whole
    } else if configures_anew || (takes_updates && attempt.start != Start::Picked) {
        Renewal::FromSource
    } else {
        Renewal::Partial
    }
}
