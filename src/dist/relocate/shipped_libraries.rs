//! Finds a library among the files of a distribution.

use crate::dist::target_files::ItemsByPath;
use crate::fs;
use crate::object_file::{Binary, library_name};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// The libraries of a distribution, and the links to them.
pub struct ShippedLibraries {
    /// By file name, in lower case.
    by_name: HashMap<String, Vec<ShippedLibrary>>,
}

struct ShippedLibrary {
    path: PathBuf,
    source: PathBuf,
}

impl ShippedLibraries {
    pub fn new(items: &ItemsByPath) -> Self {
        let mut by_name: HashMap<String, Vec<ShippedLibrary>> = HashMap::new();
        for (path, item) in items {
            let name = library_name::file_name(&fs::file_name(path));
            if library_name::stem(&name).is_some() {
                by_name.entry(name).or_default().push(ShippedLibrary {
                    path: path.clone(),
                    source: item.source.clone(),
                });
            }
        }
        Self { by_name }
    }

    /// The paths of those that `importer` could load for an import, the least deeply nested first.
    pub fn find(&self, import: &str, importer: &Binary) -> Vec<&Path> {
        let named = self.by_name.get(&library_name::file_name(import));

        let mut paths = Vec::new();
        for library in named.into_iter().flatten() {
            let binary = Binary::read(&library.source);
            if binary.is_some_and(|binary| binary.shares_machine_with(importer)) {
                paths.push(library.path.as_path());
            }
        }
        paths.sort_by_key(|path| path.components().count());
        paths
    }
}
