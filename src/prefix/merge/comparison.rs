//! Compares each placed entry with what is at its path.

use super::layout::{Layout, Occupancy, Placed};
use super::previous::PreviousFiles;
use crate::fs;
use crate::prefix::record::{self, Content, Entry};
use crate::prefix::records::Prefix;
use anyhow::Result;
use std::collections::HashSet;
use std::path::Path;

/// What a merge has to do to the prefix.
#[derive(Default)]
pub(super) struct MergeComparison<'a> {
    /// The entries that are not yet as they should be, parents first.
    pub to_write: Vec<&'a Placed>,
    pub covered: Vec<CoveredFile<'a>>,
}

/// A file or link that the merge replaces with something else.
pub(super) struct CoveredFile<'a> {
    pub present: Content,
    pub replacement: &'a Entry,
}

pub(super) fn compare<'a>(
    prefix: &Prefix,
    layout: &'a Layout,
    previous: &PreviousFiles,
) -> Result<MergeComparison<'a>> {
    let mut comparison = MergeComparison::default();
    for placed in layout.placed.values() {
        let entry = &placed.entry;
        let path = prefix.root.join(&entry.path);
        let present = match placed.occupancy {
            Occupancy::Occupied => Content::at(&path)?,
            Occupancy::Free => None,
        };
        let Some(present) = present else {
            comparison.to_write.push(placed);
            continue;
        };

        if present == entry.content {
            if needs_new_mode(entry, &path) {
                comparison.to_write.push(placed);
            }
            continue;
        }

        let is_users_configuration = entry.config && !previous.installed(&entry.path, &present);
        if is_users_configuration {
            continue;
        }

        comparison.to_write.push(placed);
        if !present.is_dir() {
            comparison.covered.push(CoveredFile {
                present,
                replacement: entry,
            });
        }
    }
    Ok(comparison)
}

impl MergeComparison<'_> {
    pub fn covered_paths(&self) -> HashSet<&Path> {
        self.covered.iter().map(CoveredFile::path).collect()
    }
}

impl CoveredFile<'_> {
    /// As records hold it.
    pub fn path(&self) -> &Path {
        &self.replacement.path
    }
}

/// Only regular files get a new mode, and a configuration file keeps the one that it has.
fn needs_new_mode(entry: &Entry, path: &Path) -> bool {
    if !entry.content.is_file() || entry.config {
        return false;
    }
    fs::lstat(path).is_none_or(|meta| record::permissions(&meta) != entry.mode)
}
