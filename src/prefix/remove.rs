//! Takes a package out of the prefix.

use super::record::Record;
use super::records::Prefix;
use super::users_files::ChangedFiles;
use super::withdraw::Withdrawal;
use anyhow::Result;
use std::collections::HashSet;
use std::path::Path;

impl Prefix {
    /// Removes the package. `on_removed` is called with each removed path. Returns the warnings.
    pub fn remove(&self, name: &str, on_removed: &mut dyn FnMut(&Path)) -> Result<Vec<String>> {
        let changed = self.remove_unchanged(name, on_removed)?;
        Ok(changed.warning().into_iter().collect())
    }

    /// As [`Self::remove`], but returns the files that stay because the user changed them.
    pub fn remove_unchanged(
        &self,
        name: &str,
        on_removed: &mut dyn FnMut(&Path),
    ) -> Result<ChangedFiles> {
        let Some(record) = self.record(name)? else {
            return Ok(ChangedFiles::default());
        };

        self.reveal(name)?;
        self.open_removal_journal(name)?;
        let changed = self.remove_files(&record, &HashSet::new(), on_removed)?;
        self.forget_strays(name)?;
        self.close_removal_journal(name)?;
        Ok(changed)
    }

    /// Takes out the package's files, but keeps its record. Returns the warnings.
    pub fn remove_files_only(&self, name: &str) -> Result<Vec<String>> {
        let Some(old) = self.record_if_whole(name)? else {
            return Ok(Vec::new());
        };
        self.reveal(name)?;
        let mut access = self.lock_exclusive();

        let withdrawal = Withdrawal {
            prefix: self,
            package: name,
            entries: old.entries.iter().collect(),
            half_written: &HashSet::new(),
        };
        let changed = withdrawal.run(&mut access.state, &mut |_| {})?;

        let mut emptied = Record::new(old.header.clone(), Vec::new());
        emptied.header.stages.clear();
        emptied.save(&self.store.record(name))?;
        self.forget_header(name);
        access.state.replace_record(Some(&old), &emptied);
        Ok(changed.warning().into_iter().collect())
    }

    /// Does the work of a removal whose record is in a journal.
    pub(super) fn remove_files(
        &self,
        record: &Record,
        half_written: &HashSet<&Path>,
        on_removed: &mut dyn FnMut(&Path),
    ) -> Result<ChangedFiles> {
        let mut access = self.lock_exclusive();
        let state = &mut *access.state;
        let package = &record.header.name;
        self.owner_index(state)?.remove(package, &record.entries);

        let withdrawal = Withdrawal {
            prefix: self,
            package,
            entries: record.entries.iter().collect(),
            half_written,
        };
        let changed = withdrawal.run(state, on_removed)?;

        self.remove_from_package_list(state, &record.header)?;
        self.queue_triggers(&record.header)?;
        Ok(changed)
    }
}
