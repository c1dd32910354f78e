//! A directory that lasts as long as its user, and is not left behind for long after a kill.

use crate::error::PathContext;
use crate::fs::{self, lock::FileLock};
use anyhow::Result;
use nix::unistd::getegid;
use std::os::unix::fs::{MetadataExt, chown};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

static CREATED_SO_FAR: AtomicUsize = AtomicUsize::new(0);

/// It is removed when this is dropped. A locked file beside it says that it is in use.
pub struct ScratchDir {
    path: PathBuf,
    _lock: FileLock,
}

impl ScratchDir {
    /// Also removes those in `parent` whose process is gone.
    pub fn create_in(parent: &Path) -> Result<Self> {
        let own_start = format!("{}-", std::process::id());
        fs::mkdirs(parent)?;
        for other in fs::list(parent)? {
            let is_another_process = !fs::file_name(&other).starts_with(&own_start);
            if is_another_process
                && other.is_dir()
                && let Some(_lock) = FileLock::try_acquire(&lock_path(&other))?
            {
                fs::remove(&other)?;
            }
        }

        // Our id may have been a killed process's, or be that of one in another container.
        loop {
            let number = CREATED_SO_FAR.fetch_add(1, Ordering::Relaxed);
            let path = parent.join(format!("{own_start}{number}"));
            if let Some(lock) = FileLock::try_acquire(&lock_path(&path))? {
                fs::remove(&path)?;
                create_for_overlay(&path)?;
                return Ok(Self { path, _lock: lock });
            }
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Drop for ScratchDir {
    fn drop(&mut self) {
        // What cannot be removed now is tried again by the next process.
        let _ = fs::remove(&self.path);
    }
}

/// Creates a directory whose contents get the user's own group, also in a set-group-ID directory.
/// A view knows no other group, and overlayfs refuses to copy up what belongs to one.
pub(super) fn create_for_overlay(dir: &Path) -> Result<()> {
    const SET_GROUP_ID: u32 = 0o2000;
    fs::mkdirs(dir)?;

    let mode = dir.metadata().at("read", dir)?.mode() & 0o7777;
    if mode & SET_GROUP_ID != 0 {
        chown(dir, None, Some(getegid().as_raw())).at("change the group of", dir)?;
        fs::chmod(dir, mode & !SET_GROUP_ID)?;
    }
    Ok(())
}

fn lock_path(dir: &Path) -> PathBuf {
    fs::with_suffix(dir, ".lock")
}
