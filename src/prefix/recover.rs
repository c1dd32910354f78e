//! Completes or undoes the merges and removals that an earlier run did not finish.

use super::journal::journals_in;
use super::record::Record;
use super::records::Prefix;
use super::staged_package::StagedPackage;
use crate::{fs, stop};
use anyhow::{Result, ensure};
use std::collections::HashSet;

impl Prefix {
    /// Returns a line on each thing done. `before_undo` is called with the name of each package
    /// whose merge is about to be undone.
    pub fn recover(&self, before_undo: &dyn Fn(&str) -> Result<()>) -> Result<Vec<String>> {
        let mut notes = self.recover_removals()?;
        notes.extend(self.recover_merges(before_undo)?);
        Ok(notes)
    }

    fn recover_removals(&self) -> Result<Vec<String>> {
        let mut notes = Vec::new();
        for journal in journals_in(&self.store.removal_journals_dir())? {
            if let Some(record) = Record::load(&journal)? {
                let name = &record.header.name;
                notes.push(format!("{name}: finished an interrupted removal"));
                let changed = self.remove_files(&record, &HashSet::new(), &mut |_| {})?;
                notes.extend(changed.warning());
            }
            fs::remove(&journal)?;
        }
        Ok(notes)
    }

    fn recover_merges(&self, before_undo: &dyn Fn(&str) -> Result<()>) -> Result<Vec<String>> {
        let mut notes = Vec::new();
        for journal in journals_in(&self.store.merge_journals_dir())? {
            let Some(record) = Record::load(&journal)? else {
                continue;
            };
            let name = &record.header.name;

            let redone = self.redo_merge(&record);
            // A merge that failed because this run is stopping is no reason to undo it.
            stop::checkpoint()?;
            match redone {
                Ok(()) => notes.push(format!("{name}: finished an interrupted installation")),
                Err(cause) => {
                    before_undo(name)?;
                    self.undo_merge(&record)?;
                    fs::remove(&journal)?;
                    notes.push(format!(
                        "{name}: undid an interrupted installation ({cause:#})"
                    ));
                }
            }
        }
        Ok(notes)
    }

    /// Merges again, if the staging directories still hold what the journal lists.
    fn redo_merge(&self, journal: &Record) -> Result<()> {
        let staged = StagedPackage::read(journal.header.clone())?;
        let is_unchanged =
            journal.entries.is_empty() || staged.output_digest() == journal.header.output;
        ensure!(is_unchanged, "its staged files have changed");

        self.merge_exclusively(staged, &journal.entries)?;
        Ok(())
    }

    /// Removes both the new version and what is left of the old one.
    fn undo_merge(&self, journal: &Record) -> Result<()> {
        let entries = journal.entries.iter();
        let half_written = entries.map(|entry| entry.path.as_path()).collect();
        self.remove_files(journal, &half_written, &mut |_| {})?;
        self.remove(&journal.header.name, &mut |_| {})?;
        Ok(())
    }
}
