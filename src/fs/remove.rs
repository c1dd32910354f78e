//! Removes files and trees.

use super::directory::list;
use super::metadata::{chmod, is_real_dir, lstat};
use crate::error::PathContext;
use anyhow::Result;
use std::path::Path;

/// Removes a file, link or tree. A missing path is fine, and read-only directories are no obstacle.
pub fn remove(path: &Path) -> Result<()> {
    let Some(meta) = lstat(path) else {
        return Ok(());
    };
    if !meta.is_dir() {
        return std::fs::remove_file(path).at("remove", path);
    }

    if std::fs::remove_dir_all(path).is_ok() {
        return Ok(());
    }
    make_writable(path);
    std::fs::remove_dir_all(path).at("remove", path)
}

/// Empties `folder`, but leaves the directories that lead to `keep`: a shell may be sitting there.
pub fn empty_dir(folder: &Path, keep: &Path) -> Result<()> {
    for child in list(folder)? {
        if keep.starts_with(&child) && is_real_dir(&child) {
            empty_dir(&child, keep)?;
        } else {
            remove(&child)?;
        }
    }
    Ok(())
}

/// Makes a tree's directories writable. Failures are ignored, since they show when the removal is
/// tried again.
fn make_writable(folder: &Path) {
    let _ = chmod(folder, 0o700);

    let Ok(entries) = std::fs::read_dir(folder) else {
        return;
    };
    for entry in entries.flatten() {
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            make_writable(&entry.path());
        }
    }
}
