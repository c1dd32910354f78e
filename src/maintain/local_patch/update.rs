//! Writes the user's edits to a package's patches, and keeps track of the edits that no patch can
//! hold.

use super::clean_source::CleanSource;
use super::rejects::reject_file;
use super::rewrite::{NewPatch, Rewriter};
use super::snapshot::SourceSnapshot;
use super::working_source::WorkingSource;
use super::{patch_file, targets};
use crate::prefix::Prefix;
use crate::recipe::{Package, Tree, Var, kconfig};
use crate::source::Fetcher;
use crate::state::Fingerprinter;
use crate::state::edits::{EditGuard, Edits, FailedPatch, installed};
use crate::{fs, text};
use anyhow::{Result, ensure};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// A patch that has been written, or removed.
pub struct UpdatedPatch {
    pub path: PathBuf,
    /// The files that it changes now.
    pub files: BTreeSet<PathBuf>,
}

/// Writes the edits, and returns the patches that changed. `chosen` is the value of `--patch`.
pub fn update(
    tree: &Tree,
    prefix: &Prefix,
    package: &Package,
    chosen: Option<&Path>,
    fetcher: &Fetcher,
) -> Result<Vec<UpdatedPatch>> {
    ensure!(
        !package.vars.has(Var::WORKING_COPY),
        "it is built from the working copy {}; edit that",
        package.vars.get(Var::WORKING_COPY)
    );

    let source = WorkingSource::of(tree, package)?;
    ensure!(
        fs::has_entries(&source.root),
        "there is no source in {}; `shell {}` unpacks it",
        source.root.display(),
        package.name
    );

    let mut edits = Edits::find(tree, package)?;
    let failed = FailedPatch::load(tree, package);
    let clean = CleanSource::unpack(&source, fetcher, &Fingerprinter::new(tree, prefix))?;
    let mut snapshot = SourceSnapshot::of(&source);
    let as_built = clean.with_patches(&applied_patches(&source, failed.as_ref())?)?;

    // After a change of Kconfig options, make writes many files that look like new source files.
    let mut held = BTreeSet::new();
    if kconfig::is_used(&package.vars) && edits.files.contains(Path::new(kconfig::CONFIG_FILE)) {
        edits
            .files
            .retain(|file| fs::lstat(&as_built.join(file)).is_some());
        edits.files.remove(Path::new(kconfig::CONFIG_FILE));
        held.insert(kconfig::CONFIG_FILE.into());
    }

    let rewriter = Rewriter {
        source: &source,
        clean: &clean,
        snapshot: &snapshot,
        as_built,
        edited: &edits.files,
        failed: failed
            .as_ref()
            .filter(|it| !it.is_refreshed)
            .map(|it| it.path(tree)),
    };

    // All patches are merged in memory first, so that a conflict leaves every patch unchanged.
    let mut new_patches = Vec::new();
    for target in targets::of_edits(&source, chosen, &clean.pristine, edits.files.clone())? {
        if !target.edited.is_empty() || rewriter.failed.as_ref() == Some(&target.patch) {
            let new_patch = rewriter.rewrite(&target)?;
            new_patches.push((target.patch, new_patch));
        }
    }

    let mut updated = Vec::new();
    for (path, new_patch) in new_patches {
        if new_patch.has_changed {
            write(&source, &path, &new_patch)?;
            let files = new_patch.files;
            updated.push(UpdatedPatch { path, files });
        }
        held.extend(new_patch.held);
    }

    snapshot.absorb(&held)?;
    forget_held_edits(&source, prefix, &held)?;
    Ok(updated)
}

/// The patches that have been applied to the working source.
fn applied_patches(source: &WorkingSource, failed: Option<&FailedPatch>) -> Result<Vec<PathBuf>> {
    let mut series = source.series(None)?;
    if let Some(failed) = failed
        && let Some(position) = series.iter().position(|it| *it == failed.path(source.tree))
    {
        series.truncate(position + usize::from(failed.is_partly_applied));
    }
    Ok(series)
}

fn write(source: &WorkingSource, path: &Path, patch: &NewPatch) -> Result<()> {
    let (tree, package) = (source.tree, source.package);
    let saved = patch_file::replace(source, path, patch)?;
    if let Some(saved) = saved.filter(|_| !patch.dropped.is_empty()) {
        log::warn!(
            "{}: dropped the rejected hunks for {}, which you have not edited; the old patch is {}",
            package.name,
            text::some_of(patch.dropped.iter().map(|it| it.display())),
            saved.display()
        );
    }

    if let Some(mut failed) = FailedPatch::load(tree, package).filter(|it| it.path(tree) == path) {
        for file in &patch.held {
            fs::remove(&reject_file(source, file))?;
        }
        failed.is_refreshed = true;
        failed.save(tree, package)?;
    }
    Ok(())
}

/// Removes the edits that patches now hold from the stored list. The remaining edits are saved when
/// a build deletes their files.
fn forget_held_edits(
    source: &WorkingSource,
    prefix: &Prefix,
    held: &BTreeSet<PathBuf>,
) -> Result<()> {
    let (tree, package) = (source.tree, source.package);
    let guard = EditGuard::open(tree, package)?;
    guard.release_patched(held)?;
    guard.close_with_warnings()?;

    let mut remaining = Edits::noted(tree, package);
    remaining.files.retain(|file| !held.contains(file));
    remaining.save(&tree.settings.store, package.vars.base_dir())?;
    installed::forget(prefix, &package.name, held)
}
