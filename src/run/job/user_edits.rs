//! Keeps a build from destroying what the user has edited in a package's source.

use super::attempt::JobAttempt;
use crate::plan::Work;
use crate::recipe::{Package, Step, StepSet, Var};
use crate::state::edits::Edits;
use anyhow::Result;

/// Copies the edits aside if the source is about to be wiped, and otherwise makes a note of them.
///
/// Call it before the last build's log is replaced, since that tells when that build ended.
pub fn save_user_edits(attempt: JobAttempt) -> Result<()> {
    let tree = attempt.context.shared.tree;
    let package = attempt.package;
    let edits = Edits::find(tree, package)?;

    if !wipes_source(package, attempt.work) {
        return edits.note(tree, package);
    }
    if let Some(notice) = edits.rescue(tree, package)? {
        attempt.warn(notice);
    }
    Ok(())
}

fn wipes_source(package: &Package, work: &Work) -> bool {
    let empties_base_dir = work.fresh
        && !package.vars.flag(Var::NO_CLEAN_BASE_DIR)
        && package.steps.contains(Step::FetchClean);
    let fetches_again =
        work.steps.overlaps(StepSet::through(Step::FetchExtract)) && !package.hooks.has_all_hook();
    empties_base_dir || fetches_again
}
