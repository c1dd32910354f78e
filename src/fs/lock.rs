//! Locks that the kernel releases when their holder dies, so none goes stale.

use super::directory::mkdirs_for;
use crate::error::PathContext;
use crate::stop;
use anyhow::Result;
use std::fs::{File, TryLockError};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// An exclusive lock between processes. Its file exists only while it is held, or after a crash.
pub struct FileLock {
    path: PathBuf,
    file: File,
}

impl FileLock {
    /// Waits for the lock. It polls, so that a stop request can end the wait.
    pub fn acquire(path: &Path) -> Result<Self> {
        loop {
            if let Some(lock) = Self::try_acquire(path)? {
                return Ok(lock);
            }
            stop::sleep(POLL_INTERVAL)?;
        }
    }

    /// `None` if someone else holds the lock.
    pub fn try_acquire(path: &Path) -> Result<Option<Self>> {
        mkdirs_for(path)?;

        let mut options = File::options();
        options.read(true).append(true).create(true);

        loop {
            let file = options.open(path).at("write", path)?;
            match file.try_lock() {
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => return Ok(None),
                Err(TryLockError::Error(error)) => return Err(error).at("lock", path),
            }

            // The previous holder may have removed the file between our opening and locking it.
            let inode = file.metadata().at("read", path)?.ino();
            if std::fs::metadata(path).is_ok_and(|meta| meta.ino() == inode) {
                let path = path.to_owned();
                return Ok(Some(Self { path, file }));
            }
        }
    }

    /// The lock's file, open for reading and appending.
    pub fn file(&self) -> &File {
        &self.file
    }
}

impl Drop for FileLock {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.path);
    }
}
