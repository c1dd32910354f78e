//! The in-memory state that all changes to a prefix share during one run.

use super::owner_index::{OwnerIndex, PathHash};
use super::record::Record;
use crate::fs;
use crate::object_file::library_name;
use indexmap::IndexSet;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

#[derive(Default)]
pub(super) struct MergeState {
    /// The owner index, which is built when it is first needed.
    pub owner_index: Option<OwnerIndex>,
    /// The lines of each `pkglist.*` that has been read, by its path.
    pub package_lists: HashMap<PathBuf, IndexSet<String>>,
    /// The packages that have a job in this run, and have not been merged yet.
    pub expected: HashSet<String>,
    pub postponed: Vec<PostponedConflict>,
    /// The file names of the shared libraries that upgrades have removed, each with its package.
    pub dropped_libraries: HashMap<String, String>,
    written: HashSet<PathHash>,
}

/// `package` has covered a different file of `other`, which was expected to be merged later.
pub(super) struct PostponedConflict {
    pub package: String,
    pub other: String,
    pub path: PathBuf,
    pub is_strict: bool,
}

impl MergeState {
    /// Notes that this process has written a path of the prefix, or is about to.
    pub fn note_written(&mut self, relative: &Path) {
        self.written.insert(PathHash::of(relative));
    }

    /// Notes that a package has a new record, also in the owner index if that has been built.
    pub fn replace_record(&mut self, old: Option<&Record>, new: &Record) {
        let package = &new.header.name;
        self.expected.remove(package);

        let kept: HashSet<String> = library_names(new).collect();
        for name in old.into_iter().flat_map(library_names) {
            if !kept.contains(&name) {
                self.dropped_libraries.insert(name, package.clone());
            }
        }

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

/// The names of the record's libraries in lower case, as imports are compared.
fn library_names(record: &Record) -> impl Iterator<Item = String> {
    let names = record
        .entries
        .iter()
        .map(|entry| fs::file_name(&entry.path));
    let libraries = names.filter(|name| library_name::stem(name).is_some());
    libraries.map(|name| library_name::file_name(&name))
}
