//! Keeps a build from destroying what the user has edited in a package's directories.

use super::attempt::JobAttempt;
use crate::plan::Work;
use crate::recipe::{Package, Step, StepSet, Var};
use crate::state::edits::{EditGuard, Edits};
use anyhow::Result;

/// Runs `build`, and saves every edit that it deletes or overwrites, by whatever means.
pub fn guarding_edits<T>(attempt: JobAttempt, build: impl FnOnce() -> Result<T>) -> Result<T> {
    let guard = EditGuard::open(attempt.context.shared.tree, attempt.package)?;
    let result = build();

    match guard.close() {
        Ok(notices) => {
            for notice in notices {
                attempt.warn(notice);
            }
        }
        // The copies stay, and the next guard saves them.
        Err(error) => attempt.warn(format!("cannot save your edits yet: {error:#}")),
    }
    result
}

/// Makes a note of the edits that the build will meet, for `update-patches` and for the cache.
///
/// Call it before the last build's log is replaced, since that tells when that build ended.
pub fn save_user_edits(attempt: JobAttempt) -> Result<()> {
    let tree = attempt.context.shared.tree;
    let package = attempt.package;
    if empties_base_dir(package, attempt.work) {
        return Edits::discard_notes(tree, package);
    }

    let mut edits = Edits::default();
    if fetches_again(package, attempt.work) {
        Edits::discard_notes(tree, package)?;
    } else {
        edits = Edits::find(tree, package)?;
    }
    edits.elsewhere |= EditGuard::has_edits_outside_source(tree, package)?;
    edits.note(tree, package)
}

fn empties_base_dir(package: &Package, work: &Work) -> bool {
    work.fresh
        && !package.vars.flag(Var::NO_CLEAN_BASE_DIR)
        && package.steps.contains(Step::FetchClean)
}

fn fetches_again(package: &Package, work: &Work) -> bool {
    work.steps.overlaps(StepSet::through(Step::FetchExtract)) && !package.hooks.has_all_hook()
}
