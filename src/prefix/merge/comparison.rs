//! Compares each placed entry with what is at its path.

use super::layout::{Layout, Occupancy, Placed};
use super::previous::PreviousFiles;
use crate::fs;
use crate::prefix::info_index::is_info_index;
use crate::prefix::record::{self, Content, Entry};
use crate::prefix::records::Prefix;
use anyhow::Result;
use std::collections::HashSet;
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// What a merge has to do to the prefix.
#[derive(Default)]
pub(super) struct MergeComparison<'a> {
    /// The entries that are not yet as they should be, parents first.
    pub to_write: Vec<&'a Placed>,
    pub covered: Vec<CoveredFile<'a>>,
    /// The entries that are not written, because another package's file stays in their place.
    pub left_covered: Vec<&'a Placed>,
    /// The modes that the user gave to configuration files that are written anew.
    pub users_modes: Vec<(&'a Path, u32)>,
}

/// A file or link that the merge replaces with something else.
#[derive(Clone)]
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
        if is_info_index(&placed.entry) {
            continue;
        }

        let path = prefix.root.join(&placed.entry.path);
        let meta = match placed.occupancy {
            Occupancy::Occupied => fs::lstat(&path),
            Occupancy::Free => None,
        };
        match meta {
            Some(meta) => {
                let present = Content::read(&path, &meta, |_| {})?;
                comparison.add_occupied(placed, present, &meta, previous);
            }
            None => comparison.to_write.push(placed),
        }
    }
    Ok(comparison)
}

impl<'a> MergeComparison<'a> {
    pub fn covered_paths(&self) -> HashSet<&Path> {
        self.covered.iter().map(CoveredFile::path).collect()
    }

    /// Cancels the writes to the covered files that `stays` picks.
    pub fn leave_covered(&mut self, stays: impl Fn(&CoveredFile) -> bool) {
        let staying = self.covered.extract_if(.., |file| stays(file));
        let paths: HashSet<&Path> = staying.map(|file| &*file.replacement.path).collect();

        let is_left = |placed: &mut &Placed| paths.contains(placed.entry.path.as_path());
        self.left_covered = self.to_write.extract_if(.., is_left).collect();
    }

    fn add_occupied(
        &mut self,
        placed: &'a Placed,
        present: Content,
        meta: &Metadata,
        previous: &PreviousFiles,
    ) {
        let entry = &placed.entry;
        let mode = record::permissions(meta);
        let old_mode = previous.at(&entry.path).map(|old| old.mode);
        let has_users_mode = entry.config && old_mode != Some(mode);

        if present == entry.content {
            let has_hard_links = placed.shared_inode.is_some() || meta.nlink() > 1;
            let is_outdated = mode != entry.mode || has_hard_links;
            if present.is_file() && is_outdated && !has_users_mode {
                self.to_write.push(placed);
            }
            return;
        }

        let is_users_configuration = entry.config && !previous.installed(&entry.path, &present);
        if is_users_configuration {
            return;
        }

        self.to_write.push(placed);
        if has_users_mode && present.is_file() {
            self.users_modes.push((&entry.path, mode));
        }
        if !present.is_dir() {
            self.covered.push(CoveredFile {
                present,
                replacement: entry,
            });
        }
    }
}

impl CoveredFile<'_> {
    /// Its record path.
    pub fn path(&self) -> &Path {
        &self.replacement.path
    }
}
