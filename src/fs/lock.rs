//! Locks that the kernel releases when their holder dies, so none goes stale.

use crate::error::PathContext;
use crate::fs;
use crate::stop;
use anyhow::Result;
use std::fs::{File, TryLockError};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// An exclusive lock between processes. Its file exists only while it is held, or after a crash.
pub struct FileLock {
    path: PathBuf,
    file: File,
}

impl FileLock {
    /// `None` if someone else holds the lock.
    pub fn try_acquire(path: &Path) -> Result<Option<Self>> {
        fs::mkdirs_for(path)?;
        loop {
            let file = File::options()
                .read(true)
                .append(true)
                .create(true)
                .open(path)
                .at("write", path)?;
            match file.try_lock() {
                Err(TryLockError::WouldBlock) => return Ok(None),
                result => result.map_err(std::io::Error::from).at("lock", path)?,
            }
            // The previous holder may have removed the file between our opening and locking it.
            let inode = file.metadata().at("read", path)?.ino();
            if std::fs::metadata(path).is_ok_and(|meta| meta.ino() == inode) {
                return Ok(Some(Self {
                    path: path.into(),
                    file,
                }));
            }
        }
    }

    pub fn acquire(path: &Path) -> Result<Self> {
        loop {
            if let Some(lock) = Self::try_acquire(path)? {
                return Ok(lock);
            }
            stop::sleep(Duration::from_millis(20))?;
        }
    }

    pub fn file(&self) -> &File {
        &self.file
    }
}

impl Drop for FileLock {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.path);
    }
}
