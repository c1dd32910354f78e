//! Stray files: files that something other than a merge has written into the prefix.
//!
//! No record lists them, so each package has a list of the stray files that appeared during its
//! plain builds. A view treats them as that package's own files, and so hides them from its next
//! build.

use super::records::Prefix;
use crate::fs::{self, Descent};
use crate::recipe::settings::Settings;
use crate::store::{Store, Stored, decode_path, encode_path, formats};
use crate::time;
use anyhow::Result;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// A file that a build wrote straight into the prefix.
pub struct StrayFile {
    pub path: PathBuf,
    /// Its ctime, on [`time::file_clock`].
    pub changed_at: i64,
}

impl Prefix {
    /// The stray files that changed at or after `since`, on [`time::file_clock`].
    pub fn find_strays(&self, settings: &Settings, since: i64) -> Result<Vec<StrayFile>> {
        let access = self.lock_exclusive();
        let driver_dirs = self.driver_dirs(settings);

        let mut strays = Vec::new();
        fs::walk_file_types(&self.root, |relative, file_type| {
            if file_type.is_dir() {
                let is_drivers = driver_dirs.iter().any(|dir| dir == relative);
                return Ok(if is_drivers {
                    Descent::Skip
                } else {
                    Descent::Enter
                });
            }
            if access.state.was_written(relative) || Store::is_bookkeeping(relative) {
                return Ok(Descent::Skip);
            }

            let path = self.root.join(relative);
            if let Some(changed_at) = change_time(&path)
                && changed_at >= since
            {
                strays.push(StrayFile { path, changed_at });
            }
            Ok(Descent::Skip)
        })?;
        Ok(strays)
    }

    /// Adds to the stray files of a package.
    pub fn note_strays(&self, package: &str, paths: &[PathBuf]) -> Result<()> {
        let mut all = self.strays_of(package)?;
        all.extend(paths.iter().map(|path| self.relative(path).into()));
        all.retain(|path| fs::lstat(&self.root.join(path)).is_some());

        let encoded: Vec<String> = all.iter().map(|path| encode_path(path)).collect();
        formats::STRAYS.save(&self.store.strays_dir().join(package), &encoded)
    }

    /// Forgets the package's stray files. They then count as the user's, unless a record lists
    /// them.
    pub(super) fn forget_strays(&self, package: &str) -> Result<()> {
        fs::remove(&self.store.strays_dir().join(package))
    }

    /// The record paths of the package's stray files.
    pub(super) fn strays_of(&self, package: &str) -> Result<BTreeSet<PathBuf>> {
        let loaded = formats::STRAYS.load(&self.store.strays_dir().join(package));
        let encoded: Vec<String> = Stored::classify(loaded)?.present().unwrap_or_default();
        Ok(encoded.iter().map(|path| decode_path(path)).collect())
    }

    pub(super) fn strays_of_all(&self) -> Result<BTreeSet<PathBuf>> {
        let mut paths = BTreeSet::new();
        for package in fs::names(&self.store.strays_dir())? {
            paths.extend(self.strays_of(&package)?);
        }
        Ok(paths)
    }

    /// The directories that crossmill itself writes into, relative to the prefix.
    pub(super) fn driver_dirs(&self, settings: &Settings) -> [PathBuf; 4] {
        let dirs = [
            self.store.root(),
            &settings.work_dir,
            &settings.download_dir,
            &settings.prefix_rpm,
        ];
        dirs.map(|dir| self.relative(&fs::resolve(dir)).to_owned())
    }
}

/// When the file or its metadata last changed, in nanoseconds.
pub fn change_time(path: &Path) -> Option<i64> {
    let meta = fs::lstat(path)?;
    Some(time::changed_at(&meta))
}
