//! What the changes to a prefix share in memory, for the length of one run.

use super::owner_index::{OwnerIndex, PathHash};
use super::record::Record;
use indexmap::IndexSet;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

#[derive(Default)]
pub(super) struct MergeState {
    /// Built when a path's owners are first needed.
    pub owner_index: Option<OwnerIndex>,
    /// The lines of each `pkglist.*` that has been read, by its path.
    pub package_lists: HashMap<PathBuf, IndexSet<String>>,
    written: HashSet<PathHash>,
}

impl MergeState {
    /// Notes that this process has written a path of the prefix, or is about to.
    pub fn note_written(&mut self, relative: &Path) {
        self.written.insert(PathHash::of(relative));
    }

    /// Brings the owner index up to date, if there is one yet.
    pub fn replace_record(&mut self, old: Option<&Record>, new: &Record) {
        let Some(index) = &mut self.owner_index else {
            return;
        };
        if let Some(old) = old {
            index.remove(&old.header.name, &old.entries);
        }
        index.add(&new.header.name, &new.entries);
    }

    pub fn was_written(&self, relative: &Path) -> bool {
        self.written.contains(&PathHash::of(relative))
    }
}
