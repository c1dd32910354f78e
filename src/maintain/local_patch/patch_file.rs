//! Replaces a patch, and loses nothing of the old one.

use super::rewrite::NewPatch;
use super::working_source::WorkingSource;
use crate::{digest, fs};
use anyhow::Result;
use std::path::{Path, PathBuf};

/// How much of its digest goes into the name of a saved patch.
const DIGEST_DIGITS: usize = 8;

/// Writes the patch, or removes it if it changes nothing. Returns where the old one is saved.
pub fn replace(source: &WorkingSource, path: &Path, new: &NewPatch) -> Result<Option<PathBuf>> {
    let (tree, package) = (source.tree, source.package);

    let mut saved = None;
    if path.exists() {
        let digest = digest::of_file(path)?;
        let name = format!("{}.{}", fs::file_name(path), &digest[..DIGEST_DIGITS]);
        let copy = tree.settings.store.rescued_edits_dir().join(name);
        fs::write(&copy, fs::read(path)?)?;
        saved = Some(copy);
    }

    let real_path = fs::resolve(path);
    if new.diff.is_empty() {
        if tree
            .extra_patches(&package.vars)
            .iter()
            .any(|it| it == path)
        {
            // A patch that the recipe names must exist, so it is emptied and not removed.
            fs::write_atomic(&real_path, "")?;
        } else {
            fs::remove(path)?;
        }
        return Ok(saved);
    }

    fs::write_atomic(&real_path, [new.description.as_slice(), &new.diff].concat())?;
    let name = &package.name;
    if path.is_symlink() {
        log::info!(
            "{name}: {} is a link, so this changes {}",
            fs::file_name(path),
            real_path.display()
        );
    }
    if real_path.starts_with(fs::resolve(&tree.settings.work_dir)) {
        log::warn!(
            "{name}: {} lies in the work directory; copy it to where it comes from",
            path.display()
        );
    }
    Ok(saved)
}
