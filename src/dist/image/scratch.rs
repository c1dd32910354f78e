//! The directory in which results are put together, so that the last ones stay until all are whole.

use super::file_tree::FileData;
use crate::{digest, fs};
use anyhow::Result;
use std::path::{Path, PathBuf};

/// It is removed when dropped. One that a killed run has left is removed by the next.
pub struct Scratch {
    dir: PathBuf,
}

impl Scratch {
    /// The prefix must be locked.
    pub fn inside(parent: &Path) -> Result<Self> {
        let dir = parent.join(".crossmill-unfinished");
        fs::remove(&dir)?;
        fs::mkdirs(&dir)?;
        Ok(Self { dir })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.dir.join(name)
    }

    /// Stores the content of a generated file.
    pub fn file_with(&self, content: &[u8]) -> Result<FileData> {
        let path = self.path("generated").join(digest::of_bytes(content));
        fs::write(&path, content)?;
        FileData::of(&path)
    }

    /// Moves the finished file or directory `name` into `dir`, in place of the last one.
    pub fn publish(&self, name: &str, dir: &Path) -> Result<PathBuf> {
        let place = dir.join(name);
        if fs::is_real_dir(&place) {
            fs::rename(&place, &self.path(&format!("{name}.replaced")))?;
        }
        fs::rename(&self.path(name), &place)?;
        Ok(place)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if let Err(error) = fs::remove(&self.dir) {
            log::warn!("{error:#}");
        }
    }
}
