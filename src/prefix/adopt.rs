//! Records a package that something else installed: midipix_build, or the package's own hooks.

use super::pkglist::has_same_line;
use super::record::{Entry, Record};
use super::records::Prefix;
use super::staged_package::StagedPackage;
use crate::{fs, time};
use anyhow::Result;
use indexmap::IndexMap;

impl Prefix {
    /// Writes a record of the staged files that the prefix already has. It copies nothing.
    pub fn adopt(&self, staged: StagedPackage) -> Result<()> {
        let name = &staged.header.name;
        self.reveal(name)?;
        let mut access = self.lock_exclusive();

        let mut record = Record::new(staged.header.clone(), self.entries_present(&staged));
        record.header.installed_at = time::now_in_microseconds();
        if !record.entries.is_empty() {
            record.header.output = staged.output_digest();
        }

        let old = self.record_if_whole(name)?;
        if let Some(old) = &old
            && !has_same_line(&old.header, &record.header)
        {
            self.remove_from_package_list(&mut access.state, &old.header)?;
        }

        record.save(&self.store.record(name))?;
        self.forget_header(name);
        access.state.replace_record(old.as_ref(), &record);
        Ok(())
    }

    /// The staged entries that have a counterpart in the prefix, with their paths there.
    fn entries_present(&self, staged: &StagedPackage) -> Vec<Entry> {
        let mut by_path = IndexMap::new();
        for stage in &staged.stages {
            for entry in &stage.entries {
                let installed = fs::resolve_parent(&stage.destination.join(&entry.path));
                let Some(meta) = fs::lstat(&installed) else {
                    continue;
                };
                if meta.is_dir() != entry.content.is_dir() {
                    continue;
                }

                let mut adopted = entry.clone();
                adopted.path = self.relative(&installed).into();
                by_path.insert(adopted.path.clone(), adopted);
            }
        }
        by_path.into_values().collect()
    }
}
