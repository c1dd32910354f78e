//! Finds the installed libraries of a name, wherever they are in the prefix.

use super::record::Entry;
use crate::fs;
use crate::object_file::library_name;
use std::collections::HashMap;
use std::path::PathBuf;

/// A shared or static library, or a link to one, that a package has installed.
#[derive(Clone)]
pub struct InstalledLibrary {
    pub package: String,
    /// Its record path.
    pub path: PathBuf,
}

/// The libraries of all packages, by [`library_name::stem`].
#[derive(Default)]
pub(super) struct LibraryIndex {
    by_stem: HashMap<String, Vec<InstalledLibrary>>,
}

impl LibraryIndex {
    pub fn add(&mut self, package: &str, entries: &[Entry]) {
        for entry in entries {
            if let Some(stem) = library_stem(entry) {
                self.by_stem
                    .entry(stem)
                    .or_default()
                    .push(InstalledLibrary {
                        package: package.into(),
                        path: entry.path.clone(),
                    });
            }
        }
    }

    pub fn remove(&mut self, package: &str, entries: &[Entry]) {
        for entry in entries {
            if let Some(stem) = library_stem(entry)
                && let Some(libraries) = self.by_stem.get_mut(&stem)
            {
                libraries.retain(|other| other.package != package || other.path != entry.path);
            }
        }
    }

    pub fn with_stem(&self, stem: &str) -> Vec<InstalledLibrary> {
        self.by_stem.get(stem).cloned().unwrap_or_default()
    }
}

fn library_stem(entry: &Entry) -> Option<String> {
    if entry.content.is_dir() {
        return None;
    }
    library_name::stem(&fs::file_name(&entry.path))
}
