//! What a package had put into the prefix before this merge.

use super::layout::Layout;
use crate::prefix::record::{Content, Entry};
use std::collections::{HashMap, HashSet};
use std::path::Path;

/// The entries of the package's old record, and those of an interrupted merge.
#[derive(Default)]
pub(super) struct PreviousFiles<'a> {
    entries: Vec<&'a Entry>,
    by_path: HashMap<&'a Path, Vec<&'a Entry>>,
    /// The paths of the interrupted merge. Any of them may be written in part.
    pub half_written: HashSet<&'a Path>,
}

impl<'a> PreviousFiles<'a> {
    pub fn new(recorded: &'a [Entry], interrupted: &'a [Entry]) -> Self {
        let mut previous = Self::default();
        for entry in recorded.iter().chain(interrupted) {
            previous.entries.push(entry);
            previous.by_path.entry(&entry.path).or_default().push(entry);
        }
        for entry in interrupted {
            previous.half_written.insert(&entry.path);
        }
        previous
    }

    pub fn at(&self, path: &Path) -> &[&'a Entry] {
        self.by_path.get(path).map_or(&[], Vec::as_slice)
    }

    pub fn has(&self, path: &Path) -> bool {
        self.by_path.contains_key(path)
    }

    /// Whether the package itself installed exactly `content` at the path.
    pub fn installed(&self, path: &Path, content: &Content) -> bool {
        self.at(path).iter().any(|entry| entry.content == *content)
    }

    /// The entries that the new version lacks, or turns from a directory into a file or back.
    pub fn missing_from(&self, layout: &Layout) -> Vec<&'a Entry> {
        let is_obsolete = |old: &&Entry| match layout.placed.get(&old.path) {
            Some(new) => new.entry.content.is_dir() != old.content.is_dir(),
            None => true,
        };
        self.entries.iter().copied().filter(is_obsolete).collect()
    }
}
