//! Completes or undoes the merges and removals that an earlier run did not finish.

use super::record::Record;
use super::{Prefix, StagedPackage, stage};
use crate::fs;
use crate::stop;
use anyhow::Result;
use std::path::PathBuf;

impl Prefix {
    /// Holds a package's next record while its files are written. It becomes the record by a rename.
    pub(crate) fn journal_path(&self, name: &str) -> PathBuf {
        self.store.merge_journals_dir().join(name)
    }

    /// Holds a package's last record while its files are removed.
    pub(crate) fn removal_path(&self, name: &str) -> PathBuf {
        self.store.removal_journals_dir().join(name)
    }

    fn journals(&self, folder: PathBuf) -> Result<Vec<PathBuf>> {
        Ok(fs::list(&folder)?
            .into_iter()
            .filter(|path| !fs::file_name(path).starts_with('.'))
            .collect())
    }

    /// The packages whose files are in between.
    pub fn unsettled(&self) -> Result<Vec<String>> {
        Ok([
            self.journals(self.store.merge_journals_dir())?,
            self.journals(self.store.removal_journals_dir())?,
        ]
        .concat()
        .iter()
        .map(|path| fs::file_name(path))
        .collect())
    }

    /// Returns a line on each thing done. `uninstalling` hears of a package before its merge is undone.
    pub fn recover(&self, uninstalling: &dyn Fn(&str) -> Result<()>) -> Result<Vec<String>> {
        let mut notes = Vec::new();
        for journal in self.journals(self.store.removal_journals_dir())? {
            if let Some(record) = Record::load(&journal)? {
                notes.push(format!(
                    "{}: finished an interrupted removal",
                    record.header.name
                ));
                notes.extend(self.finish_removal(&record, &Default::default(), &mut |_| {})?);
            }
            fs::remove(&journal)?;
        }
        for journal in self.journals(self.store.merge_journals_dir())? {
            let Some(record) = Record::load(&journal)? else {
                continue;
            };
            let name = &record.header.name;
            let redone =
                StagedPackage::scan(record.header.clone(), false).and_then(|staged_package| {
                    let is_whole = record.entries.is_empty()
                        || stage::output_digest(&staged_package.stages) == record.header.output;
                    anyhow::ensure!(is_whole, "its staged files have changed");
                    self.merge_over(staged_package, &record.entries)
                });
            stop::checkpoint()?;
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
                fs::remove(&journal)?;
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
