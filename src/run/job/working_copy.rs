//! Brings the changes in a working copy over to a source directory that has been built in.

use super::attempt::{JobAttempt, Start};
use super::halt::{Attempted, Halt, StartOverReason};
use crate::edit_loop::{KEPT_STEPS, KeptResults};
use crate::fs;
use crate::named::Named;
use crate::recipe::{Step, StepSet, Var, kconfig};
use crate::state::working_copy::WorkingCopy;
use crate::steps::{StepContext, build_system};
use anyhow::Result;
use std::path::{Path, PathBuf};

/// Copies the working copy's changes. Starts over if the build tool would not handle a change.
pub fn catch_up(attempt: JobAttempt, context: &StepContext) -> Attempted<()> {
    let (package, steps) = (attempt.package, attempt.work.steps);
    let copies_anyway = attempt.is_fresh() || steps.contains(Step::FetchExtract);
    let compiles = steps.overlaps(StepSet::through(Step::Build));
    if !package.vars.has(Var::WORKING_COPY) || attempt.is_module() || copies_anyway || !compiles {
        return Ok(());
    }

    let working_copy = WorkingCopy::read(&context.shared.checker.fingerprinter, package)?;
    let changes = working_copy.pending_changes();
    let mut obstacle = changes.obstacle.clone();
    if obstacle.is_none() {
        obstacle = read_by_configure(attempt, context, &changes.written)?;
    }

    if let Some(file) = obstacle {
        attempt.ledger.require_redo(Step::FetchExtract)?;
        if attempt.start != Start::Picked {
            context.log.line(format_args!(
                "{} has changed in the working copy",
                file.display()
            ));
            return Err(Halt::StartOver(StartOverReason::WorkingCopyChanged));
        }
    }
    Ok(working_copy.copy_changes(changes)?)
}

/// The first of the files that autoreconf or configure has read, unless that step runs again
/// anyway.
fn read_by_configure(
    attempt: JobAttempt,
    context: &StepContext,
    files: &[PathBuf],
) -> Result<Option<PathBuf>> {
    let vars = &attempt.package.vars;
    let mut used = Vec::new();
    let mut was_observed = false;
    for step in KEPT_STEPS
        .into_iter()
        .filter(|step| !attempt.work.steps.contains(*step))
    {
        let path = attempt
            .context
            .store()
            .step_results(&attempt.package.name, step.name());
        if let Ok(Some(kept)) = KeptResults::load(&path) {
            used.extend(
                kept.used_files()
                    .map(|file| fs::normalize(&vars.base_dir().join(file))),
            );
            was_observed |= step == Step::Configure;
        }
    }

    let ran_unobserved = !was_observed && is_configured(context);
    let is_read = |file: &&PathBuf| {
        let is_presumed = ran_unobserved && is_usually_read_by_configure(file);
        is_presumed || used.contains(&fs::normalize(&vars.source_dir().join(file)))
    };
    Ok(files.iter().find(is_read).cloned())
}

/// Whether a program or a hook works on the source before the step `build`. Nothing does for a
/// plain makefile.
fn is_configured(context: &StepContext) -> bool {
    let hooks = &context.package.hooks;
    let runs_generator = |step| build_system::runs_generator(step, context);

    hooks.has_hook_in(StepSet::through(Step::Configure))
        || kconfig::is_used(&context.vars)
        || KEPT_STEPS.into_iter().any(runs_generator)
}

/// Whether configure usually reads such a file. CMake's and Meson's files are left out, since their
/// own rules configure again. A configure script may have no such rule.
fn is_usually_read_by_configure(file: &Path) -> bool {
    let name = fs::file_name(file);
    name.starts_with("configure")
        || [".in", ".am", ".m4", ".mk"]
            .iter()
            .any(|it| name.ends_with(it))
}
