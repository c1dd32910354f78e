//! Resets a package's recorded state before its steps run.

use super::attempt::JobAttempt;
use crate::fs;
use crate::plan::Demand;
use crate::recipe::{Step, StepSet};
use crate::state::stamps::START;
use anyhow::Result;

/// Returns the fingerprint of the inputs that are then on record.
///
/// The state files are cleared first, so that no crash leaves a stale step marked as done.
pub fn reset_state(attempt: JobAttempt) -> Result<String> {
    if attempt.work.fresh {
        clear_every_stamp(attempt)?;
    } else {
        attempt.stamps().clear(outdated_steps(attempt))?;
    }

    let fingerprinter = &attempt.context.shared.checker.fingerprinter;
    fingerprinter.save_inputs(attempt.job.package, steps_brought_up_to_date(attempt))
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

/// Hand-picked steps and `--keep-stale` may pass over stale steps, whose old inputs must stay on
/// record. Any other work leaves no step stale.
fn steps_brought_up_to_date(attempt: JobAttempt) -> StepSet {
    let may_skip_stale_steps =
        attempt.context.options.keep_stale || attempt.job.demand != Demand::AsNeeded;
    if may_skip_stale_steps && !attempt.work.fresh {
        attempt.work.steps
    } else {
        StepSet::ALL
    }
}
