//! Finds a library among the files of a distribution.

use crate::dist::target_files::ItemsByPath;
use crate::fs;
use crate::object_file::{Binary, library_name};
use crate::prefix::record::Content;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

/// A longer chain of links is taken for a loop.
const MAX_LINKS: usize = 40;

/// The libraries of a distribution, and the links to them.
pub struct ShippedLibraries {
    /// By file name, in lower case.
    by_name: HashMap<String, Vec<ShippedLibrary>>,
    /// For each file that links lead to, the directories of those links.
    link_dirs: HashMap<PathBuf, BTreeSet<PathBuf>>,
}

struct ShippedLibrary {
    path: PathBuf,
    source: PathBuf,
}

impl ShippedLibraries {
    /// Indexes the libraries among `items`, whose links must be relative.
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

        let mut link_dirs: HashMap<PathBuf, BTreeSet<PathBuf>> = HashMap::new();
        for link in items.keys() {
            if let Some(file) = end_of_links(items, link) {
                let dir = fs::directory_of(link).into();
                link_dirs.entry(file).or_default().insert(dir);
            }
        }
        Self { by_name, link_dirs }
    }

    /// The directories from which a library may be loaded: its own, and those of the links to it.
    /// The least deeply nested comes first.
    pub fn origins<'a>(&'a self, library: &'a Path) -> Vec<&'a Path> {
        let mut dirs = BTreeSet::from([fs::directory_of(library)]);
        let link_dirs = self.link_dirs.get(library).into_iter().flatten();
        dirs.extend(link_dirs.map(PathBuf::as_path));

        let mut dirs = Vec::from_iter(dirs);
        dirs.sort_by_key(|dir| dir.components().count());
        dirs
    }

    /// The shipped libraries that `importer` could load for an import, the least nested first.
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

/// The file that a link leads to, perhaps through others. `None` unless `link` is a link.
fn end_of_links(items: &ItemsByPath, link: &Path) -> Option<PathBuf> {
    let mut path = link.to_owned();
    for _ in 0..MAX_LINKS {
        match &items.get(&path)?.entry.content {
            Content::Link { target } => path = fs::link_destination(&path, target),
            _ => return (path != link).then_some(path),
        }
    }
    None
}
