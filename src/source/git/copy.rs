//! Checks out a commit in a copy of a cached clone.
//!
//! The clone itself may be at another commit, since it serves every build that names its
//! repository, and it may be read-only.

use super::checkout::is_checked_out;
use super::clone::{CloneUpdater, WantedClone};
use crate::fs::{self, Descent};
use anyhow::Result;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

const OWNER_MAY_WRITE: u32 = 0o200;

/// The folder of `wanted` is the copy.
pub fn check_out_copy(updater: &CloneUpdater, wanted: &WantedClone) -> Result<()> {
    let head = fs::lstat(&wanted.folder.join(".git/HEAD"));
    if head.is_some_and(|meta| meta.mode() & OWNER_MAY_WRITE == 0) {
        make_writable(&wanted.folder)?;
    }

    let reference = wanted.reference.as_deref();
    if !reference.is_some_and(|commit| is_checked_out(&wanted.folder, commit)) {
        updater.update(wanted)?;
    }
    Ok(())
}

fn make_writable(folder: &Path) -> Result<()> {
    fs::walk_metadata(folder, |path, meta| {
        if meta.is_file() {
            fs::chmod(&folder.join(path), (meta.mode() & 0o777) | OWNER_MAY_WRITE)?;
        }
        Ok(Descent::Enter)
    })
}
