//! Copies parts of the prefix as they are now, for a build that may see only those parts.
//!
//! A merge replaces a file by renaming a new file over it. So hard links are enough for a copy that
//! no later merge changes.

use super::record::{Content, Entry};
use super::records::Prefix;
use super::write;
use crate::error::PathContext;
use crate::fs::{self, Descent, Links};
use crate::recipe::settings::Settings;
use crate::store::Store;
use crate::sync::lock;
use anyhow::Result;
use std::collections::HashSet;
use std::path::Path;

impl Prefix {
    /// Fills the new directory `to` with the package's files, including its covered files.
    pub fn snapshot_package(&self, package: &str, to: &Path) -> Result<()> {
        let _no_replacements = self.lock_for_addition();
        fs::mkdirs(to)?;
        let Some(record) = self.record(package)? else {
            return Ok(());
        };

        let covered: HashSet<String> = fs::names(&self.store.covered_files_dir())?
            .into_iter()
            .collect();
        let mut existing_dirs = HashSet::new();
        for entry in record.entries.iter().filter(|e| e.path.is_relative()) {
            let place = to.join(&entry.path);
            if existing_dirs.insert(entry.path.parent()) {
                fs::mkdirs_for(&place)?;
            }
            self.snapshot_entry(entry, &place, &covered)?;
        }
        self.snapshot_strays(package, to)
    }

    /// Adds the package's stray files to `to`. A stray file that a package has come to own is
    /// skipped, since it is in that package's snapshot.
    fn snapshot_strays(&self, package: &str, to: &Path) -> Result<()> {
        for path in self.strays_of(package)? {
            let mut state = lock(&self.merge_state);
            let installed = self.root.join(&path);
            if self.owner_index(&mut state)?.is_owned(&path) || fs::is_real_dir(&installed) {
                continue;
            }

            state.note_written(&path);
            let place = to.join(&path);
            fs::mkdirs_for(&place)?;
            link_or_copy(&installed, &place)?;
        }
        Ok(())
    }

    fn snapshot_entry(&self, entry: &Entry, to: &Path, covered: &HashSet<String>) -> Result<()> {
        let installed = self.root.join(&entry.path);
        let Content::File { sha256, .. } = &entry.content else {
            return write::create(entry, &installed, to);
        };

        if covered.contains(sha256) && !entry.config {
            write::create(entry, &self.store.covered_file(sha256), to)?;
            return fs::chmod(to, entry.mode);
        }

        // Note the new hard link, since it changes the file's ctime, which would look like a stray
        // write.
        lock(&self.merge_state).note_written(&entry.path);
        link_or_copy(&installed, to)
    }

    /// Fills the new directory `to` with all that no package owns, without the driver's own files
    /// and the packages' stray files.
    pub fn snapshot_unowned(&self, settings: &Settings, to: &Path) -> Result<()> {
        let mut access = self.lock_exclusive();
        let strays = self.strays_of_all()?;
        let driver_dirs = self.driver_dirs(settings);
        fs::mkdirs(to)?;

        fs::walk_file_types(&self.root, |path, file_type| {
            if !file_type.is_dir() && (Store::is_bookkeeping(path) || strays.contains(path)) {
                return Ok(Descent::Skip);
            }
            if self.owner_index(&mut access.state)?.is_owned(path) {
                return Ok(Descent::Enter);
            }

            let place = to.join(path);
            if file_type.is_dir() {
                fs::mkdirs(&place)?;
            } else if file_type.is_file() || file_type.is_symlink() {
                access.state.note_written(path);
                fs::mkdirs_for(&place)?;
                link_or_copy(&self.root.join(path), &place)?;
            }

            let is_drivers = driver_dirs.iter().any(|dir| dir == path);
            Ok(if is_drivers {
                Descent::Skip
            } else {
                Descent::Enter
            })
        })
    }
}

/// Hard-links or copies a file. A file that the user has deleted is left out.
fn link_or_copy(from: &Path, to: &Path) -> Result<()> {
    match std::fs::hard_link(from, to) {
        Ok(()) => Ok(()),
        Err(_) if fs::lstat(from).is_none() => Ok(()),
        Err(error) if fs::is_real_dir(from) => Err(error).at("read", from),
        // Copy a file that is another user's, or on another file system.
        Err(_) => fs::copy(from, to, Links::Keep),
    }
}
