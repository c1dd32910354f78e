//! Moves files and trees.

use super::copy::{Links, copy};
use super::directory::{mkdirs_for, sorted_names};
use super::metadata::{is_real_dir, lstat};
use super::paths::{normalize, with_suffix};
use super::remove::remove;
use crate::error::PathContext;
use anyhow::Result;
use std::io::ErrorKind;
use std::path::Path;

/// Renames, across file systems too.
pub fn rename(from: &Path, to: &Path) -> Result<()> {
    match std::fs::rename(from, to) {
        Err(error) if error.kind() == ErrorKind::CrossesDevices => {
            copy(from, to, Links::Keep)?;
            remove(from)
        }
        result => result.at(&format!("move {} to", from.display()), to),
    }
}

/// Moves `from` to `to`; where both are directories, entry by entry.
pub fn merge_move(from: &Path, to: &Path) -> Result<()> {
    if is_real_dir(to) && is_real_dir(from) {
        for name in sorted_names(from)? {
            merge_move(&from.join(&name), &to.join(&name))?;
        }
        return Ok(());
    }

    remove(to)?;
    mkdirs_for(to)?;
    rename(from, to)
}

/// Renames `path` and then removes it, so that an interruption leaves no partial tree at `path`.
pub fn remove_whole(path: &Path) -> Result<()> {
    let renamed = with_suffix(&normalize(path), ".removing");
    remove(&renamed)?;

    if lstat(path).is_some() {
        rename(path, &renamed)?;
        remove(&renamed)?;
    }
    Ok(())
}
