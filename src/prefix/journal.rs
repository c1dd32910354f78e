//! Keeps a package's record in a journal while its files are between two states.
//!
//! A merge writes the new record into `merging/`, and renames it into place when all its files are
//! there. A removal first moves the record into `removing/`, and deletes it last. So a journal in
//! either directory marks an interruption, and lists the paths that may be affected.

use super::merge_state::MergeState;
use super::record::Record;
use super::records::Prefix;
use crate::fs;
use anyhow::Result;
use std::path::{Path, PathBuf};

impl Prefix {
    /// The packages whose merge or removal was interrupted.
    pub fn unsettled(&self) -> Result<Vec<String>> {
        let mut journals = journals_in(&self.store.merge_journals_dir())?;
        journals.extend(journals_in(&self.store.removal_journals_dir())?);
        Ok(journals.iter().map(|path| fs::file_name(path)).collect())
    }

    pub(super) fn open_merge_journal(&self, record: &Record) -> Result<()> {
        record.save(&self.store.merge_journal(&record.header.name))
    }

    /// Makes the journal the package's record. `old` is the record before.
    pub(super) fn close_merge_journal(
        &self,
        state: &mut MergeState,
        record: &Record,
        old: Option<&Record>,
    ) -> Result<()> {
        let name = &record.header.name;
        self.update_package_list(state, old.map(|old| &old.header), &record.header)?;
        self.queue_triggers(&record.header)?;

        let record_path = self.store.record(name);
        fs::mkdirs_for(&record_path)?;
        fs::rename(&self.store.merge_journal(name), &record_path)?;

        self.forget_header(name);
        state.replace_record(old, record);
        Ok(())
    }

    /// From here on, the package does not count as installed.
    pub(super) fn open_removal_journal(&self, name: &str) -> Result<()> {
        let journal = self.store.removal_journal(name);
        fs::mkdirs_for(&journal)?;
        fs::rename(&self.store.record(name), &journal)?;
        self.forget_header(name);
        Ok(())
    }

    pub(super) fn close_removal_journal(&self, name: &str) -> Result<()> {
        fs::remove(&self.store.removal_journal(name))
    }
}

/// The journals in a directory. A dot file is a journal that was never completely written, and is
/// skipped.
pub(super) fn journals_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = fs::list(folder)?;
    paths.retain(|path| !fs::file_name(path).starts_with('.'));
    Ok(paths)
}
