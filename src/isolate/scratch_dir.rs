//! A temporary directory. If its process is killed, the next process removes it.

use crate::error::PathContext;
use crate::fs::{self, lock::FileLock};
use anyhow::Result;
use nix::unistd::getegid;
use std::os::unix::fs::{MetadataExt, chown};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

static CREATED_SO_FAR: AtomicUsize = AtomicUsize::new(0);

/// The directory, which is removed on drop. A locked file beside it marks it as in use.
pub struct ScratchDir {
    path: PathBuf,
    _lock: FileLock,
}

impl ScratchDir {
    /// Creates a directory in `parent`, and removes the directories there whose process is gone.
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

        // The name may be taken: a killed process, or a process in another container, can have the
        // same id.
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
        // If the removal fails, the next process tries again.
        let _ = fs::remove(&self.path);
    }
}

/// Creates a directory whose contents get the user's own group, also in a set-group-ID directory. A
/// view maps no other group, and overlayfs refuses to copy up files of an unmapped group.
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
