//! Asks what kind of file is at a path, and changes its mode.

use crate::error::PathContext;
use anyhow::Result;
use std::fs::{Metadata, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

/// What is at `path` itself, without following a link.
pub fn lstat(path: &Path) -> Option<Metadata> {
    std::fs::symlink_metadata(path).ok()
}

/// Whether `path` is a directory, and not a link to one.
pub fn is_real_dir(path: &Path) -> bool {
    lstat(path).is_some_and(|meta| meta.is_dir())
}

/// Whether `path` leads to a regular file with any execute bit.
pub fn is_executable(path: &Path) -> bool {
    std::fs::metadata(path).is_ok_and(|meta| meta.is_file() && (meta.mode() & 0o111) != 0)
}

pub fn chmod(path: &Path, mode: u32) -> Result<()> {
    std::fs::set_permissions(path, Permissions::from_mode(mode)).at("change the mode of", path)
}

/// Runs `change` while the owner may write to `path`. Afterwards `path` has its mode again, with
/// any set-ID bits that writing has cleared.
pub fn with_write_access<T>(path: &Path, change: impl FnOnce() -> Result<T>) -> Result<T> {
    const OWNER_MAY_WRITE: u32 = 0o200;
    let mode_now = || std::fs::metadata(path).map(|meta| meta.mode() & 0o7777);

    let mode = mode_now().at("read", path)?;
    if mode & OWNER_MAY_WRITE == 0 {
        chmod(path, mode | OWNER_MAY_WRITE)?;
    }

    let outcome = change();
    if mode_now().is_ok_and(|now| now != mode) {
        chmod(path, mode)?;
    }
    outcome
}
