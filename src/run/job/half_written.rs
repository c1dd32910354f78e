//! Notes what a failed step was writing, and clears it away before the build goes on.

use super::attempt::{Body, JobAttempt, Start};
use super::halt::{Attempted, Halt, StartOverReason};
use crate::process::{CommandFailed, log_file};
use crate::recipe::{Step, StepSet, Var};
use crate::state::base_dir::{Manifest, StepEnd, Writer};
use crate::state::edits::Edits;
use crate::steps::{self, StepContext};
use crate::text;
use anyhow::Result;
use regex::Regex;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::sync::LazyLock;

/// The answers that the recipe gives a configure script, and to which that adds its own.
const ANSWERS_FILE: &str = "config.cache";

/// How GNU make, bmake and ninja name a target whose rule has failed.
static FAILED_TARGET: LazyLock<Regex> = LazyLock::new(|| {
    let of_make = r"\*\*\* \[(?:[^\]]*?: )?([^\]]+)\] ";
    let of_ninja = r"^FAILED: (?:\[code=[0-9]+\] )?([^ ]+)";
    Regex::new(&format!("{of_make}|{of_ninja}")).expect("the pattern is valid")
});

/// Call it when the watch has scanned what the step has left. Its output begins at `log_mark`.
pub fn note(
    attempt: JobAttempt,
    before: &Manifest,
    writer: Writer,
    error: &anyhow::Error,
    log_mark: u64,
) {
    let failed = error.downcast_ref::<CommandFailed>();
    let end = match failed.and_then(|failed| failed.status.signal()) {
        Some(_) => StepEnd::Killed,
        None => StepEnd::Failed(failed_targets(attempt, log_mark).unwrap_or_default()),
    };
    attempt
        .watch
        .note_failure(attempt.package, before, writer, end);
}

fn failed_targets(attempt: JobAttempt, log_mark: u64) -> Result<Vec<PathBuf>> {
    let log = attempt.context.store().package_log(&attempt.package.name);

    let mut targets = Vec::new();
    for line in log_file::lines_from(&log, log_mark)? {
        // The pattern is slow, and a log may have millions of lines.
        let may_match = line.starts_with("FAILED: ") || line.contains("*** [");
        if may_match
            && !line.ends_with("(ignored)")
            && let Some(found) = FAILED_TARGET.captures(&line)
        {
            targets.extend(
                found
                    .get(1)
                    .or(found.get(2))
                    .map(|name| name.as_str().into()),
            );
        }
    }
    Ok(targets)
}

/// Whether all that the directories hold is known to be whole.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Remainder {
    Whole,
    /// Good enough to go on with, but not for the binary cache.
    Presumed,
}

/// Removes what failed steps were writing. The user's edits are not among that.
pub fn clear_away(attempt: JobAttempt, context: &StepContext) -> Attempted<Remainder> {
    if context.base_dir_began_empty {
        attempt.watch.take_unfinished();
        return Ok(Remainder::Whole);
    }
    if !attempt
        .work
        .steps
        .overlaps(StepSet::through(Step::InstallLibs))
    {
        return Ok(Remainder::Whole);
    }

    let unfinished = attempt.watch.take_unfinished();
    let base_dir = attempt.package.vars.base_dir();
    let removed = unfinished.remove_from(base_dir)?;
    if !removed.is_empty() {
        let names = text::some_of(removed.iter().map(|path| path.display()));
        context.log.line(format_args!(
            "removed what the failed step was writing: {names}"
        ));
    }

    let mut overwritten = unfinished.overwritten();
    let answers = context.vars.path(Var::BUILD_DIR).join(ANSWERS_FILE);
    if let Some(index) = overwritten
        .iter()
        .position(|it| base_dir.join(it) == answers)
    {
        overwritten.remove(index);
        steps::prepare_build_dir(context)?;
    }

    let unpacks_again =
        attempt.work.steps.contains(Step::FetchExtract) && attempt.body == Body::Steps;
    if !overwritten.is_empty() && !unpacks_again && !attempt.is_fresh() {
        deal_with_overwritten(attempt, &overwritten)?;
        return Ok(Remainder::Presumed);
    }
    if unfinished.has_presumed_files && !attempt.work.steps.contains(Step::ConfigureClean) {
        return Ok(Remainder::Presumed);
    }
    Ok(Remainder::Whole)
}

/// Only a new start brings such files back, and that would cost the user's edits.
fn deal_with_overwritten(attempt: JobAttempt, files: &[PathBuf]) -> Attempted<()> {
    if Edits::noted(attempt.context.shared.tree, attempt.package).is_empty() {
        attempt.ledger.require_redo(Step::FetchExtract)?;
        if attempt.start != Start::Picked {
            return Err(Halt::StartOver(StartOverReason::HalfOverwritten));
        }
    }

    attempt.warn(format!(
        "the step that failed was overwriting {}, which may be half written; -r {} starts from clean source",
        text::some_of(files.iter().map(|path| path.display())),
        attempt.package.name
    ));
    Ok(())
}
