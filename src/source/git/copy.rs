//! Checks out a commit in a copy of a cached clone.
//!
//! The clone itself may be at another commit, since it serves every build that names its
//! repository, and it may be read-only.

use super::checkout::is_checked_out;
use super::clone::{CloneUpdater, WantedClone};
use crate::error::PathContext;
use crate::fs::{self, Descent};
use anyhow::Result;
use filetime::FileTime;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

const OWNER_MAY_WRITE: u32 = 0o200;

/// Checks out the wanted commit in `wanted.folder`, which is the copy.
pub fn check_out_copy(updater: &CloneUpdater, wanted: &WantedClone) -> Result<()> {
    let head = fs::lstat(&wanted.folder.join(".git/HEAD"));
    if head.is_some_and(|meta| meta.mode() & OWNER_MAY_WRITE == 0) {
        make_writable(&wanted.folder)?;
    }

    let reference = wanted.reference.as_deref();
    if !reference.is_some_and(|commit| is_checked_out(&wanted.folder, commit)) {
        updater.update(wanted)?;
    }
    even_out_times(&wanted.folder)
}

/// Gives every file of the work tree the time of the newest file.
///
/// git keeps no times, so a checkout's files are dated in the order of writing. make could then
/// take a committed `configure` or parser for older than its source, and run its generator.
fn even_out_times(folder: &Path) -> Result<()> {
    let mut files = Vec::new();
    let mut newest = FileTime::zero();
    fs::walk_metadata(folder, |path, meta| {
        if path.ends_with(".git") {
            return Ok(Descent::Skip);
        }
        if meta.is_file() {
            files.push(folder.join(path));
            newest = newest.max(FileTime::from_last_modification_time(meta));
        }
        Ok(Descent::Enter)
    })?;

    for file in files {
        filetime::set_file_mtime(&file, newest).at("set the time of", &file)?;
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
