//! Keeps a build from destroying what the user has edited in a package's directories.

use super::attempt::{Body, JobAttempt};
use crate::recipe::{Step, StepSet, Var};
use crate::state::edits::{EditGuard, Edits, installed};
use anyhow::Result;

/// Saves every edit that the job has deleted or overwritten, by whatever means, and says where.
pub fn close_guard(attempt: JobAttempt, guard: EditGuard) {
    match guard.close() {
        Ok(notices) => {
            for notice in notices {
                attempt.warn(notice);
            }
        }
        // The backups stay, and the next guard saves them.
        Err(error) => attempt.warn(format!("cannot look for your edits yet: {error:#}")),
    }
}

/// Removes the edits that this attempt is about to wipe from the package's list of edits.
pub fn forget_wiped_edits(attempt: JobAttempt, guard: &EditGuard) -> Result<()> {
    let tree = attempt.context.shared.tree;
    let package = attempt.package;
    if empties_base_dir(attempt) {
        return Edits::discard_notes(tree, package);
    }
    if !fetches_again(attempt) {
        return Ok(());
    }

    Edits::discard_notes(tree, package)?;
    let remaining = Edits {
        elsewhere: guard.has_edits_outside_source()?,
        ..Edits::default()
    };
    remaining.save(attempt.context.store(), package.vars.base_dir())
}

/// Notes the edits that the package has just been installed with. A package from the cache has
/// none.
pub fn note_installed_edits(attempt: JobAttempt, is_restored: bool) -> Result<()> {
    let shared = &attempt.context.shared;
    let mut edits = Edits::default();
    if !is_restored {
        edits = Edits::noted(shared.tree, attempt.package);
    }
    let vars = &attempt.package.vars;
    let working_copy = vars
        .has(Var::WORKING_COPY)
        .then(|| vars.get(Var::WORKING_COPY).into());
    installed::note(shared.prefix, &attempt.package.name, edits, working_copy)
}

fn empties_base_dir(attempt: JobAttempt) -> bool {
    let keeps_base_dir = attempt.is_module() || attempt.package.vars.flag(Var::NO_CLEAN_BASE_DIR);
    attempt.is_fresh() && !keeps_base_dir
}

fn fetches_again(attempt: JobAttempt) -> bool {
    attempt.body == Body::Steps
        && attempt
            .work
            .steps
            .overlaps(StepSet::through(Step::FetchExtract))
}
