//! Settles what an earlier run did not finish: hidden files, removals and merges.

use super::journal::journals_in;
use super::record::Record;
use super::records::Prefix;
use super::staged_package::StagedPackage;
use crate::{fs, stop};
use anyhow::{Result, ensure};
use std::collections::HashSet;

impl Prefix {
    /// Recovers, and returns a message for each action. `before_undo` is called with the name of
    /// each package whose merge cannot be completed.
    pub fn recover(&self, before_undo: &dyn Fn(&str) -> Result<()>) -> Result<Vec<String>> {
        for package in self.partly_hidden()? {
            self.reveal(&package)?;
        }

        let mut notes = self.recover_removals()?;
        notes.extend(self.recover_merges(before_undo)?);
        // Remove the backups that remain if a run was killed just before or after a merge.
        fs::remove(&self.store.replaced_files_dir())?;
        Ok(notes)
    }

    fn recover_removals(&self) -> Result<Vec<String>> {
        let mut notes = Vec::new();
        for journal in journals_in(&self.store.removal_journals_dir())? {
            if let Some(record) = Record::load(&journal)? {
                let name = &record.header.name;
                notes.push(format!("{name}: finished an interrupted removal"));

                let changed = self.remove_files(&record, &HashSet::new(), &mut |_| {})?;
                if let Some(warning) = changed.warning() {
                    notes.push(format!("{name}: {warning}"));
                }
            }
            fs::remove(&journal)?;
        }
        Ok(notes)
    }

    /// Undoes each interrupted merge, and then repeats it if that is possible.
    fn recover_merges(&self, before_undo: &dyn Fn(&str) -> Result<()>) -> Result<Vec<String>> {
        // Undo all merges before repeating any, since one addition may use a directory or link that
        // another made.
        let mut notes = Vec::new();
        let mut undone = Vec::new();
        for journal in journals_in(&self.store.merge_journals_dir())? {
            if let Some(record) = Record::load(&journal)? {
                for warning in self.undo_merge(&record)? {
                    notes.push(format!("{}: {warning}", record.header.name));
                }
                undone.push(record);
            }
        }

        for record in undone {
            let name = &record.header.name;
            let redone = self.redo_merge(&record);
            // Stop here if the run is stopping: a merge that failed for that reason need not be
            // staged again.
            stop::checkpoint()?;

            match redone {
                Ok(warnings) => {
                    notes.push(format!("{name}: finished an interrupted installation"));
                    notes.extend(warnings.iter().map(|warning| format!("{name}: {warning}")));
                }
                Err(cause) => {
                    before_undo(name)?;
                    notes.push(format!(
                        "{name}: undid an interrupted installation ({cause:#})"
                    ));
                }
            }
        }
        Ok(notes)
    }

    /// Merges again, if the stages still hold what the journal lists.
    fn redo_merge(&self, journal: &Record) -> Result<Vec<String>> {
        let staged = StagedPackage::read(journal.header.clone())?;
        let is_unchanged =
            journal.entries.is_empty() || staged.output_digest() == journal.header.output;
        ensure!(is_unchanged, "its staged files have changed");

        self.merge_or_undo(staged)
    }
}
