//! What a package had put into the prefix before this merge.

use super::layout::Layout;
use crate::prefix::record::{Content, Entry, Record};
use indexmap::IndexMap;
use std::path::Path;

/// The entries of the package's old record.
#[derive(Default)]
pub(super) struct PreviousFiles<'a> {
    by_path: IndexMap<&'a Path, &'a Entry>,
}

impl<'a> PreviousFiles<'a> {
    pub fn of(old: Option<&'a Record>) -> Self {
        let entries = old.into_iter().flat_map(|record| &record.entries);
        Self {
            by_path: entries.map(|entry| (entry.path.as_path(), entry)).collect(),
        }
    }

    pub fn at(&self, path: &Path) -> Option<&'a Entry> {
        self.by_path.get(path).copied()
    }

    /// Whether the package itself installed exactly `content` at the path.
    pub fn installed(&self, path: &Path, content: &Content) -> bool {
        self.at(path).is_some_and(|entry| entry.content == *content)
    }

    /// The entries that the new version lacks, or turns from a directory into a file or back.
    pub fn missing_from(&self, layout: &Layout) -> Vec<&'a Entry> {
        let is_obsolete = |old: &&Entry| match layout.placed.get(&old.path) {
            Some(new) => new.entry.content.is_dir() != old.content.is_dir(),
            None => true,
        };
        self.by_path.values().copied().filter(is_obsolete).collect()
    }
}
