//! The part of a merge that changes the prefix. It works under a journal, and can be undone.

use super::comparison::MergeComparison;
use super::layout::{Layout, Occupancy};
use super::previous::PreviousFiles;
use super::writer::MergeWriter;
use crate::error::PathContext;
use crate::fs;
use crate::prefix::directory_modes::{DirectoryModeChange, USUAL_DIRECTORY_MODE};
use crate::prefix::info_index::is_info_index;
use crate::prefix::merge_state::MergeState;
use crate::prefix::record::{Entry, Record};
use crate::prefix::records::Prefix;
use crate::prefix::staged_package::StagedPackage;
use crate::prefix::withdraw::Withdrawal;
use crate::prefix::{python, write};
use anyhow::Result;
use filetime::FileTime;
use indexmap::IndexSet;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

pub(super) struct MergeCommit<'a> {
    pub prefix: &'a Prefix,
    pub staged: &'a StagedPackage,
    pub layout: &'a Layout,
    pub comparison: &'a MergeComparison<'a>,
    pub previous: &'a PreviousFiles<'a>,
}

impl MergeCommit<'_> {
    /// Changes the prefix. Returns a warning if the user had changed a file that the new version
    /// lacks.
    pub fn run(
        &self,
        state: &mut MergeState,
        record: &Record,
        old: Option<&Record>,
    ) -> Result<Option<String>> {
        let prefix = self.prefix;
        let obsolete = self.obsolete_entries();
        self.back_up_old_files(state, &obsolete)?;
        prefix.open_merge_journal(record)?;

        for dir in &self.layout.replaced_dirs {
            fs::remove(&prefix.root.join(dir))?;
        }
        let withdrawal = Withdrawal {
            prefix,
            package: self.package(),
            entries: obsolete,
            half_written: &HashSet::new(),
        };
        let changed = withdrawal.run(state, &mut |_| {})?;

        self.write_files(state)?;
        self.update_shared_entries(state)?;

        prefix.close_merge_journal(state, record, old)?;
        prefix.replaced_files(self.package()).discard()?;
        Ok(changed.warning())
    }

    fn package(&self) -> &str {
        &self.staged.header.name
    }

    /// The old entries to remove. An entry that a new entry overwrites is not among them.
    fn obsolete_entries(&self) -> Vec<&Entry> {
        let covered = self.comparison.covered_paths();
        let mut entries = self.previous.missing_from(self.layout);
        entries.retain(|entry| !covered.contains(entry.path.as_path()));
        entries
    }

    /// Backs up every file that is about to be replaced or removed.
    fn back_up_old_files(&self, state: &mut MergeState, obsolete: &[&Entry]) -> Result<()> {
        let root = &self.prefix.root;

        let mut paths: IndexSet<PathBuf> = self.layout.files_in_replaced_dirs(root)?;
        for entry in obsolete.iter().filter(|entry| !is_info_index(entry)) {
            paths.insert(entry.path.clone());
        }
        for placed in &self.comparison.to_write {
            if placed.occupancy == Occupancy::Occupied {
                paths.insert(placed.entry.path.clone());
            }
        }

        let replaced = self.prefix.replaced_files(self.package());
        replaced.create_empty()?;
        for path in paths {
            if fs::lstat(&root.join(&path)).is_some_and(|meta| !meta.is_dir()) {
                state.note_written(&path);
                replaced.keep(&path)?;
            }
        }
        Ok(())
    }

    fn write_files(&self, state: &mut MergeState) -> Result<()> {
        self.staged.create_destinations()?;

        let mut writer = MergeWriter::new(&self.prefix.root);
        for placed in &self.comparison.to_write {
            state.note_written(&placed.entry.path);
            writer.write_whole(placed)?;
        }
        self.date_changed_files()?;

        for (path, mode) in &self.comparison.users_modes {
            fs::chmod(&self.prefix.root.join(path), *mode)?;
        }
        Ok(())
    }

    /// Gives the files with new content the present time, so that the user's own `make` sees the
    /// change. An archive or a cache entry may have given them an old time.
    fn date_changed_files(&self) -> Result<()> {
        let now = FileTime::now();
        let written: HashSet<&Path> = self.comparison.covered_paths();

        for placed in &self.comparison.to_write {
            let path = &placed.entry.path;
            // Python sources with bytecode keep their time: the bytecode records it, and is invalid
            // with any other time.
            let has_bytecode = path.extension().is_some_and(|it| it == "py")
                && self.layout.placed.contains_key(&python::bytecode_dir(path));

            if placed.entry.content.is_file() && written.contains(&**path) && !has_bytecode {
                let file = self.prefix.root.join(path);
                filetime::set_symlink_file_times(&file, now, now).at("set the time of", &file)?;
            }
        }
        Ok(())
    }

    /// Updates the directories and the index of manuals, which depend on all of their owners.
    fn update_shared_entries(&self, state: &mut MergeState) -> Result<()> {
        let package = self.package();
        for placed in self.layout.placed.values() {
            let entry = &placed.entry;
            let path = &entry.path;

            if is_info_index(entry) {
                self.prefix.keep_covered(entry, &placed.from)?;
                self.prefix
                    .update_info_index(state, package, path, Some(entry))?;
            } else if entry.content.is_dir() {
                let old = self.previous.at(path).filter(|old| old.content.is_dir());
                let change = DirectoryModeChange {
                    package,
                    path,
                    old_mode: old.map_or(USUAL_DIRECTORY_MODE, |old| old.mode),
                    new_mode: entry.mode,
                };
                change.apply(self.prefix, state)?;
                write::take_owner(&placed.from, &self.prefix.root.join(path));
            }
        }
        Ok(())
    }
}
