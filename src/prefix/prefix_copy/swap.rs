//! Exchanges a directory's contents for a copy, and back, by renames alone.
//!
//! The originals are in `moving/` while only some of them have been moved, and in `originals/` once
//! all have. Only then does the directory get any copies. So the directory names serve as the
//! journal.

use crate::error::PathContext;
use crate::fs;
use crate::recipe::settings::Settings;
use crate::store::Store;
use anyhow::Result;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

pub(super) struct Swap {
    dir: PathBuf,
    /// The directory that holds whichever version is not in `dir`.
    swap_dir: PathBuf,
    /// The entries of `dir` that never move.
    fixed: Vec<PathBuf>,
}

impl Swap {
    /// A swap of `dir`. The `separate` directories never move, since they have swaps of their own.
    pub fn new(settings: &Settings, dir: &Path, separate: &[PathBuf]) -> Self {
        let swap_dir = Store::swap_dir(dir);
        let mut fixed = separate.to_vec();
        fixed.push(swap_dir.clone());
        fixed.push(fs::resolve_parent(&settings.store.lock_file()));
        Self {
            dir: dir.into(),
            swap_dir,
            fixed,
        }
    }

    pub fn copy_dir(&self) -> PathBuf {
        self.swap_dir.join("copy")
    }

    pub fn originals_dir(&self) -> PathBuf {
        self.swap_dir.join("originals")
    }

    fn moving_dir(&self) -> PathBuf {
        self.swap_dir.join("moving")
    }

    pub fn bring_in_copy(&self) -> Result<()> {
        self.move_entries(&self.dir, &self.moving_dir())?;
        fs::rename(&self.moving_dir(), &self.originals_dir())?;
        self.move_entries(&self.copy_dir(), &self.dir)
    }

    /// Restores the originals. It works after an interruption at any point of
    /// [`Self::bring_in_copy`], or of itself.
    pub fn undo(&self) -> Result<()> {
        if self.originals_dir().exists() {
            self.move_entries(&self.dir, &self.copy_dir())?;
            fs::rename(&self.originals_dir(), &self.moving_dir())?;
        }
        if self.moving_dir().exists() {
            self.move_entries(&self.moving_dir(), &self.dir)?;
        }
        fs::remove(&self.swap_dir)
    }

    fn move_entries(&self, from: &Path, to: &Path) -> Result<()> {
        fs::mkdirs(to)?;
        for entry in fs::list(from)? {
            let name = entry.strip_prefix(from)?;
            if !self.fixed.contains(&self.dir.join(name)) {
                move_entry(&entry, &to.join(name))?;
            }
        }
        Ok(())
    }
}

/// Renames an entry. It never falls back on copying, which an interruption could leave half done.
fn move_entry(from: &Path, to: &Path) -> Result<()> {
    if fs::lstat(to).is_some() {
        return fs::merge_move(from, to);
    }

    // A directory that changes its parent must be writable.
    let read_only = fs::lstat(from).filter(|meta| meta.is_dir() && meta.mode() & 0o200 == 0);
    let Some(meta) = read_only else {
        return std::fs::rename(from, to).at("move", from);
    };
    fs::chmod(from, meta.mode() | 0o200)?;
    std::fs::rename(from, to).at("move", from)?;
    fs::chmod(to, meta.mode())
}
