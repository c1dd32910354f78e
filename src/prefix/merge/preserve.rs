//! Keeps copies of the files that a merge is about to cover.

use super::comparison::MergeComparison;
use super::layout::Layout;
use super::previous::PreviousFiles;
use crate::prefix::owners::Owners;
use crate::prefix::record::Content;
use crate::prefix::records::Prefix;
use crate::prefix::users_files::saved_files_warning;
use anyhow::Result;

/// Saves the files that a merge covers. Another package's file is kept until the covering package
/// is removed. A file that no package installed is the user's, and is kept for good.
pub(super) struct Preservation<'a> {
    pub prefix: &'a Prefix,
    pub package: &'a str,
    pub other_owners: &'a Owners,
    pub previous: &'a PreviousFiles<'a>,
}

impl Preservation<'_> {
    /// Saves the files. Returns a warning if any was the user's.
    pub fn run(&self, layout: &Layout, comparison: &MergeComparison) -> Result<Option<String>> {
        let prefix = self.prefix;
        for placed in &comparison.left_covered {
            prefix.keep_covered(&placed.entry, &placed.from)?;
        }

        let mut copies = Vec::new();
        for file in &comparison.covered {
            let path = file.path();
            if self.other_owners.installed(path, &file.present) {
                let mut entry = file.replacement.clone();
                entry.content = file.present.clone();
                prefix.keep_covered(&entry, &prefix.root.join(path))?;
            } else if !self.previous.installed(path, &file.present) {
                copies.push(prefix.save_users_file(self.package, path)?);
            }
        }

        for path in layout.files_in_replaced_dirs(&prefix.root)? {
            if let Some(present) = Content::at(&prefix.root.join(&path))?
                && !self.previous.installed(&path, &present)
            {
                copies.push(prefix.save_users_file(self.package, &path)?);
            }
        }
        Ok(saved_files_warning("replaced", &copies))
    }
}
