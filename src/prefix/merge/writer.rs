//! Writes a merge's entries. Files that are hard links to each other in the stage stay so.

use super::layout::Placed;
use crate::prefix::record::Entry;
use crate::prefix::write;
use anyhow::Result;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// One of the functions of [`write`].
type WriteEntry = fn(&Entry, &Path, &Path) -> Result<()>;

pub(super) struct MergeWriter<'a> {
    prefix_root: &'a Path,
    /// For each staged inode with several names, where the first of them was written.
    first_names: HashMap<u64, PathBuf>,
}

impl<'a> MergeWriter<'a> {
    pub fn new(prefix_root: &'a Path) -> Self {
        Self {
            prefix_root,
            first_names: HashMap::new(),
        }
    }

    /// Writes at a free path. It is quicker, but an interruption may leave half a file.
    pub fn write_in_place(&mut self, placed: &Placed) -> Result<()> {
        self.link_or_write(placed, write::create)
    }

    /// Writes over whatever is there, whole or not at all.
    pub fn write_whole(&mut self, placed: &Placed) -> Result<()> {
        self.link_or_write(placed, write::replace)
    }

    fn link_or_write(&mut self, placed: &Placed, write_entry: WriteEntry) -> Result<()> {
        let path = self.prefix_root.join(&placed.entry.path);
        let Some(inode) = placed.shared_inode else {
            write_entry(&placed.entry, &placed.from, &path)?;
            if placed.entry.content.is_dir() {
                write::take_owner(&placed.from, &path);
            }
            return Ok(());
        };

        // Fall back to a copy if no link can be made, as between two file systems.
        let first_name = self.first_names.get(&inode);
        if first_name.is_some_and(|first| write::hard_link(first, &path).is_ok()) {
            return Ok(());
        }
        write_entry(&placed.entry, &placed.from, &path)?;
        self.first_names.insert(inode, path);
        Ok(())
    }
}
