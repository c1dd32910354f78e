//! Completes or undoes the merges and removals that an earlier run did not finish.

use super::record::Record;
use super::{Delivery, Prefix, stage};
use crate::sys::{fsx, supervisor};
use anyhow::Result;
use std::path::PathBuf;

impl Prefix {
    /// Holds a package's next record while its files are written. It becomes the record by a rename.
    pub(super) fn journal_path(&self, name: &str) -> PathBuf {
        self.store.join("merging").join(name)
    }

    /// Holds a package's last record while its files are removed.
    pub(super) fn removal_path(&self, name: &str) -> PathBuf {
        self.store.join("removing").join(name)
    }

    fn journals(&self, folder: &str) -> Result<Vec<PathBuf>> {
        Ok(fsx::list(&self.store.join(folder))?
            .into_iter()
            .filter(|path| !fsx::file_name(path).starts_with('.'))
            .collect())
    }

    /// The packages whose files are in between.
    pub fn unsettled(&self) -> Result<Vec<String>> {
        Ok([self.journals("merging")?, self.journals("removing")?]
            .concat()
            .iter()
            .map(|path| fsx::file_name(path))
            .collect())
    }

    /// Returns a line on each thing done. `uninstalling` hears of a package before its merge is undone.
    pub fn recover(&self, uninstalling: &dyn Fn(&str) -> Result<()>) -> Result<Vec<String>> {
        let mut notes = Vec::new();
        for journal in self.journals("removing")? {
            if let Some(record) = Record::load(&journal)? {
                notes.push(format!(
                    "{}: finished an interrupted removal",
                    record.header.name
                ));
                notes.extend(self.finish_removal(&record, &Default::default(), &mut |_| {})?);
            }
            fsx::remove(&journal)?;
        }
        for journal in self.journals("merging")? {
            let Some(record) = Record::load(&journal)? else {
                continue;
            };
            let name = &record.header.name;
            let redone = Delivery::scan(record.header.clone(), false).and_then(|delivery| {
                let is_whole = record.entries.is_empty()
                    || stage::output_digest(&delivery.stages) == record.header.output;
                anyhow::ensure!(is_whole, "its staged files have changed");
                self.merge_over(delivery, &record.entries)
            });
            supervisor::checkpoint()?;
            if let Err(cause) = redone {
                uninstalling(name)?;
                self.finish_removal(
                    &record,
                    &record
                        .entries
                        .iter()
                        .map(|entry| entry.path.as_path())
                        .collect(),
                    &mut |_| {},
                )?;
                self.remove(name, &mut |_| {})?;
                fsx::remove(&journal)?;
                notes.push(format!(
                    "{name}: undid an interrupted installation ({cause:#})"
                ));
            } else {
                notes.push(format!("{name}: finished an interrupted installation"));
            }
        }
        Ok(notes)
    }
}
