//! The directory in which new results are written, so that a failure leaves the old results whole.

use super::file_tree::FileData;
use crate::digest;
use crate::fs::{self, LazyContent};
use anyhow::Result;
use std::path::{Path, PathBuf};

/// A temporary directory, which is removed when dropped, or by the next run after a kill.
pub struct Scratch {
    dir: PathBuf,
}

impl Scratch {
    /// Creates the directory, empty. Its name is fixed, so the caller must hold the prefix's lock.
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
    pub fn file_with(&self, content: impl Into<LazyContent>) -> Result<FileData> {
        let content = content.into();
        let name = digest::of_reader(content.reader(), |_| {})?;
        let path = self.path("generated").join(name);
        fs::replace_with(&path, |file| Ok(content.write_to(file)?))?;
        FileData::of(&path)
    }

    /// Moves the finished file or directory `name` into `dir`, and replaces the old result.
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
