//! Where each staged file of a package lands in the prefix.

use crate::prefix::record::{Entry, Record};
use crate::prefix::staged_package::StagedPackage;
use crate::prefix::write;
use anyhow::Result;
use indexmap::IndexMap;
use std::path::{Path, PathBuf};

#[derive(Default)]
pub(super) struct Layout {
    /// Parents first, by their paths as records hold them.
    pub placed: IndexMap<PathBuf, Placed>,
    /// A link or a file stands where a directory is staged.
    pub met_an_obstacle: bool,
}

/// A staged file, link or directory, with its place in the prefix.
pub(super) struct Placed {
    /// As the package's record will list it.
    pub entry: Entry,
    /// The staged file.
    pub from: PathBuf,
    pub occupancy: Occupancy,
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
}

impl Placed {
    pub fn write_into(&self, prefix_root: &Path) -> Result<()> {
        let path = prefix_root.join(&self.entry.path);
        match self.occupancy {
            Occupancy::Free => write::create(&self.entry, &self.from, &path),
            Occupancy::Occupied => write::replace(&self.entry, &self.from, &path),
        }
    }
}
