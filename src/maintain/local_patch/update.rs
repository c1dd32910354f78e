//! Makes the new local patch: the old one's changes, with the user's edits merged in.

use super::clean_copies::CleanCopies;
use super::merge::{MergeInputs, merge};
use super::patchable_file::PatchableFile;
use super::snapshot::{SourceSnapshot, wait_for_clock_tick};
use super::working_source::WorkingSource;
use super::{edited_files, patch_file, patch_text};
use crate::fs;
use crate::recipe::{Package, Tree};
use crate::source::Fetcher;
use crate::state::edits::{EditGuard, Edits};
use anyhow::{Result, ensure};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Returns the files that the patch changes. If there are no edits, it is left as it is.
pub fn update(tree: &Tree, package: &Package, fetcher: &Fetcher) -> Result<Vec<PathBuf>> {
    let source = WorkingSource::of(package);
    ensure!(
        fs::has_entries(&source.root),
        "there is no source in {}; `shell {}` unpacks it",
        source.root.display(),
        package.name
    );

    let edits = Edits::find(tree, package)?;
    let clean = CleanCopies::create(tree, &source, fetcher)?;
    let snapshot = SourceSnapshot::of(tree, &source);
    let edited = edited_files::find(&source, &edits, &snapshot, &clean)?;

    let patch = NewPatch::compose(&source, &snapshot, &clean, &edited)?;
    if edited.is_empty() {
        return Ok(patch.files);
    }

    let path = tree.local_patch(package);
    patch_file::replace(&tree.settings.store, &path, &patch.diff)?;
    snapshot.absorb(&edited, &clean.with_local)?;
    forget_patched_edits(tree, package, &edited)?;
    wait_for_clock_tick();
    Ok(patch.files)
}

/// The edits that the patch does not hold must still be saved when their files are deleted.
fn forget_patched_edits(tree: &Tree, package: &Package, edited: &BTreeSet<PathBuf>) -> Result<()> {
    let guard = EditGuard::open(tree, package)?;
    guard.release_patched(edited)?;
    for notice in guard.close()? {
        log::warn!("{}: {notice}", package.name);
    }
    Edits::forget(tree, package)
}

#[derive(Default)]
struct NewPatch {
    diff: Vec<u8>,
    /// The files that it changes.
    files: Vec<PathBuf>,
}

impl NewPatch {
    fn compose(
        source: &WorkingSource,
        snapshot: &SourceSnapshot,
        clean: &CleanCopies,
        edited: &BTreeSet<PathBuf>,
    ) -> Result<Self> {
        let mut patch = Self::default();
        for file in clean.files_of_local_patch()?.union(edited) {
            let new = if edited.contains(file) {
                with_edit_merged(file, source, snapshot, clean)?
            } else {
                PatchableFile::read(&clean.with_local.join(file))?
            };
            let old = PatchableFile::read(&clean.before_local.join(file))?;

            let diff = patch_text::difference(file, old.as_ref(), new.as_ref(), source.strip);
            if !diff.is_empty() {
                patch.diff.extend(diff);
                patch.files.push(file.clone());
            }
        }
        Ok(patch)
    }
}

/// What the new patch is to make of a file that the user has edited.
fn with_edit_merged(
    file: &Path,
    source: &WorkingSource,
    snapshot: &SourceSnapshot,
    clean: &CleanCopies,
) -> Result<Option<PatchableFile>> {
    let read = |dir: &Path| PatchableFile::read(&dir.join(file));

    let with_old_patch = read(&clean.with_local)?;
    if source.root.join(file).is_symlink() {
        log::warn!("left out the link {}", file.display());
        return Ok(with_old_patch);
    }

    // The snapshot has only the files that the build changed.
    let in_snapshot = read(&snapshot.dir)?;
    let with_all_patches = read(&clean.with_all)?;
    let inputs = MergeInputs {
        built: in_snapshot.or(with_all_patches),
        edited: read(&source.root)?,
        clean: with_old_patch,
    };
    merge(file, inputs)
}
