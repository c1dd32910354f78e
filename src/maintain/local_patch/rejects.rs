//! Applies a failed patch as far as it fits, and leaves the other hunks in `.rej` files.

use super::working_source::WorkingSource;
use crate::recipe::{Package, Tree};
use crate::source::patch::PartialPatching;
use crate::state::edits::{EditGuard, Edits, FailedPatch};
use crate::{fs, text};
use anyhow::Result;
use std::path::{Path, PathBuf};

/// Applies the patch that stopped the last build, if any, and returns instructions for the user.
pub fn lay_out_failed_patch(tree: &Tree, package: &Package) -> Result<Option<String>> {
    let Some(mut failed) = FailedPatch::load(tree, package) else {
        return Ok(None);
    };
    let patch = failed.path(tree);
    if failed.is_refreshed || !patch.is_file() {
        return Ok(None);
    }

    let source = WorkingSource::of(tree, package)?;
    let patcher = source.patcher(&source.root);
    let sections = patcher.sections(&patch)?;
    let files = sections.paths();
    let missing = Vec::from_iter(files.iter().filter(|it| !source.root.join(it).exists()));

    let name = patch.display();
    if !failed.is_partly_applied {
        if !Edits::find(tree, package)?.files.is_disjoint(&files) {
            return Ok(Some(format!(
                "{name} has failed. It is not applied, since you have edited its files; $D adds its hunks that fit to your edits"
            )));
        }

        let guard = EditGuard::open(tree, package)?;
        failed.is_partly_applied = true;
        failed.save(tree, package)?;
        for section in &sections.sections {
            patcher.apply_what_fits(section, PartialPatching::KeepingRejects)?;
        }
        guard.close_with_warnings()?;
    }

    let mut note =
        format!("{name} has failed. Its hunks that fit are applied, and later patches are not.");
    for reject in files
        .iter()
        .map(|file| reject_file(&source, file))
        .filter(|it| it.exists())
    {
        note += &format!("\n  rejected: {}", reject.display());
    }
    let missing = missing
        .into_iter()
        .filter(|it| !source.root.join(it).exists());
    let missing = text::some_of(missing.map(|file| file.display()));
    if !missing.is_empty() {
        note += &format!("\n  not in the source: {missing}");
    }
    Ok(Some(
        note + "\n  Make those changes by hand, and then run $D and $R.",
    ))
}

/// Where `patch` leaves the hunks for this file that do not fit.
pub(super) fn reject_file(source: &WorkingSource, file: &Path) -> PathBuf {
    fs::with_suffix(&source.root.join(file), ".rej")
}
