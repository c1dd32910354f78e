//! Where each staged file of a package lands in the prefix.

use crate::fs;
use crate::prefix::record::{Entry, Record};
use crate::prefix::staged_package::StagedPackage;
use anyhow::Result;
use indexmap::{IndexMap, IndexSet};
use std::path::{Path, PathBuf};

#[derive(Default)]
pub(super) struct Layout {
    /// The entries by their record paths, parents first.
    pub placed: IndexMap<PathBuf, Placed>,
    /// Whether a link or a file stands where a directory is staged.
    pub met_an_obstacle: bool,
    /// The old version's directories that become files or links. They are removed with their
    /// contents.
    pub replaced_dirs: Vec<PathBuf>,
    /// The links that are left out, because a directory of someone else's is in their place.
    pub blocked_links: Vec<PathBuf>,
}

/// A staged file, link or directory, with its place in the prefix.
pub(super) struct Placed {
    /// The entry as the package's record will list it.
    pub entry: Entry,
    /// The staged file.
    pub from: PathBuf,
    pub occupancy: Occupancy,
    /// The staged file's inode, if it has other names too.
    pub shared_inode: Option<u64>,
}

/// Whether something is at a path before the merge.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Occupancy {
    Free,
    Occupied,
}

impl Layout {
    /// The record that the package has once it is merged.
    pub fn record_for(&self, staged: &StagedPackage) -> Record {
        let mut header = staged.header.clone();
        if !staged.is_empty() {
            header.output = staged.output_digest();
        }

        let entries = self.placed.values().map(|placed| placed.entry.clone());
        Record::new(header, entries.collect())
    }

    /// The record paths of everything but directories below `replaced_dirs`.
    pub fn files_in_replaced_dirs(&self, prefix_root: &Path) -> Result<IndexSet<PathBuf>> {
        let mut files = IndexSet::new();
        for dir in &self.replaced_dirs {
            for below in fs::find(&prefix_root.join(dir), |_, kind| !kind.is_dir())? {
                files.insert(dir.join(below));
            }
        }
        Ok(files)
    }
}
