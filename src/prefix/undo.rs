//! Undoes a merge that failed or was interrupted, so that the old version is whole again.

use super::directory_modes::DirectoryModeChange;
use super::info_index::is_info_index;
use super::merge_state::MergeState;
use super::record::{Content, Entry, Record};
use super::records::Prefix;
use super::users_files::saved_files_warning;
use super::withdraw::Withdrawal;
use super::write;
use crate::fs;
use anyhow::Result;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

impl Prefix {
    /// Undoes the merge that `journal` is of, and removes the journal. Returns the warnings.
    pub(super) fn undo_merge(&self, journal: &Record) -> Result<Vec<String>> {
        let package = &journal.header.name;
        let replaced = self.replaced_files(package);

        let warnings = if replaced.exists() {
            self.roll_back(journal)?
        } else {
            self.remove_half_written(journal)?
        };

        fs::remove(&self.store.merge_journal(package))?;
        replaced.discard()?;
        Ok(warnings)
    }

    /// Undoes a merge that has no backups. An addition makes none, since it replaces nothing. An
    /// upgrade by an older release made none either, so the rest of its old version is removed too.
    fn remove_half_written(&self, journal: &Record) -> Result<Vec<String>> {
        // A configuration file is never half written. If it differs, it is the user's.
        let written_in_place = journal.entries.iter().filter(|entry| !entry.config);
        let half_written = written_in_place.map(|entry| entry.path.as_path()).collect();

        let changed = self.remove_files(journal, &half_written, &mut |_| {})?;
        let mut warnings = self.remove(&journal.header.name, &mut |_| {})?;
        if warnings.is_empty() {
            warnings.extend(changed.warning());
        }
        Ok(warnings)
    }

    fn roll_back(&self, journal: &Record) -> Result<Vec<String>> {
        let mut access = self.lock_exclusive();
        let state = &mut *access.state;

        let package = &journal.header.name;
        let old = self.record_if_whole(package)?;
        let old_entries = old.as_ref().map_or(&[][..], |old| &old.entries);
        let rollback = Rollback {
            prefix: self,
            package,
            old: by_path(old_entries),
            new: by_path(&journal.entries),
        };

        let mut warnings = Vec::new();
        warnings.extend(rollback.withdraw_new_entries(state, &journal.entries)?);
        rollback.restore_directories(state, old_entries)?;
        let copies = rollback.restore_files(state)?;
        warnings.extend(saved_files_warning("replaced", &copies));

        for index in old_entries.iter().filter(|entry| is_info_index(entry)) {
            self.update_info_index(state, package, &index.path, Some(index))?;
        }
        match &old {
            Some(old) => self.update_package_list(state, Some(&journal.header), &old.header)?,
            None => self.remove_from_package_list(state, &journal.header)?,
        }
        Ok(warnings)
    }
}

struct Rollback<'a> {
    prefix: &'a Prefix,
    package: &'a str,
    old: HashMap<&'a Path, &'a Entry>,
    new: HashMap<&'a Path, &'a Entry>,
}

impl Rollback<'_> {
    /// Removes the entries that only the new version has. Returns a warning if the user had changed
    /// any.
    fn withdraw_new_entries(
        &self,
        state: &mut MergeState,
        new_entries: &[Entry],
    ) -> Result<Option<String>> {
        let replaced = self.prefix.replaced_files(self.package);

        let mut entries = Vec::new();
        for entry in new_entries {
            if self.is_behind_old_link(entry) {
                continue;
            }
            fs::remove(&write::incoming_path(&self.prefix.root.join(&entry.path)))?;

            let is_dir = entry.content.is_dir();
            let old = self.old.get(entry.path.as_path());
            let is_in_both = old.is_some_and(|old| old.content.is_dir() == is_dir);
            let kept = fs::lstat(&replaced.place_of(&entry.path));
            let is_put_back = !is_dir && kept.is_some_and(|meta| !meta.is_dir());
            if !is_in_both && !is_put_back {
                entries.push(entry);
            }
        }

        let withdrawal = Withdrawal {
            prefix: self.prefix,
            package: self.package,
            entries,
            half_written: &HashSet::new(),
        };
        Ok(withdrawal.run(state, &mut |_| {})?.warning())
    }

    /// Whether the entry lies behind an old link that was to become a directory. The link may still
    /// be there, and leads to other files.
    fn is_behind_old_link(&self, entry: &Entry) -> bool {
        let mut folders = entry.path.ancestors().skip(1);
        folders.any(|folder| {
            let was_no_dir = self
                .old
                .get(folder)
                .is_some_and(|old| !old.content.is_dir());
            was_no_dir && !fs::is_real_dir(&self.prefix.root.join(folder))
        })
    }

    fn restore_directories(&self, state: &mut MergeState, old_entries: &[Entry]) -> Result<()> {
        for old in old_entries.iter().filter(|entry| entry.content.is_dir()) {
            let path = self.prefix.root.join(&old.path);
            if fs::lstat(&path).is_none() {
                write::create(old, &path, &path)?;
            } else if let Some(new) = self.new.get(old.path.as_path()) {
                let change = DirectoryModeChange {
                    package: self.package,
                    path: &old.path,
                    old_mode: new.mode,
                    new_mode: old.mode,
                };
                change.apply(self.prefix, state)?;
            }
        }
        Ok(())
    }

    /// Puts the backups back. Returns the saved copies of any files that the user has put in their
    /// way since.
    fn restore_files(&self, state: &mut MergeState) -> Result<Vec<PathBuf>> {
        let replaced = self.prefix.replaced_files(self.package);

        let mut copies = Vec::new();
        for path in replaced.files()? {
            let installed = self.prefix.root.join(&path);
            if let Some(present) = Content::at(&installed)?
                && self.is_users(&path, &present)?
            {
                copies.push(self.prefix.save_users_file(self.package, &path)?);
                fs::remove(&installed)?;
            }
            state.note_written(&path);
            replaced.put_back(&path)?;
        }
        Ok(copies)
    }

    /// Whether the content at `path` is the user's: neither the new version's nor the backup's. A
    /// directory remains in a file's place only if it holds the user's files.
    fn is_users(&self, path: &Path, present: &Content) -> Result<bool> {
        let is_new = self
            .new
            .get(path)
            .is_some_and(|new| new.content == *present);
        if is_new && !present.is_dir() {
            return Ok(false);
        }
        let kept = self.prefix.replaced_files(self.package).place_of(path);
        Ok(Content::at(&kept)?.as_ref() != Some(present))
    }
}

fn by_path(entries: &[Entry]) -> HashMap<&Path, &Entry> {
    let pairs = entries.iter().map(|entry| (entry.path.as_path(), entry));
    pairs.collect()
}
