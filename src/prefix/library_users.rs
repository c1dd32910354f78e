//! Finds the installed programs that would not start without certain shared libraries.

use crate::fs;
use crate::object_file::Binary;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// The programs that load any of the libraries, directly or not. Only the `bin` beside each
/// library's directory is searched.
pub(super) fn programs_that_load(libraries: &[PathBuf]) -> Vec<PathBuf> {
    let library_dirs = BTreeSet::from_iter(libraries.iter().filter_map(|it| it.parent()));
    let mut unusable = BTreeSet::from_iter(libraries.iter().map(|it| fs::file_name(it)));

    let is_shared = |path: &PathBuf| fs::file_name(path).contains(".so");
    let neighbours = library_dirs
        .iter()
        .flat_map(|dir| files_in(dir))
        .filter(is_shared);
    let mut others = Vec::from_iter(neighbours.map(|it| (fs::file_name(&it), imports_of(&it))));
    while let Some(index) = others
        .iter()
        .position(|(_, imports)| !imports.is_disjoint(&unusable))
    {
        unusable.insert(others.swap_remove(index).0);
    }

    let program_dirs = library_dirs.iter().map(|dir| dir.with_file_name("bin"));
    let programs = BTreeSet::from_iter(program_dirs)
        .into_iter()
        .flat_map(|dir| files_in(&dir));
    programs
        .filter(|it| !imports_of(it).is_disjoint(&unusable))
        .collect()
}

fn files_in(dir: &Path) -> Vec<PathBuf> {
    fs::list(dir).unwrap_or_default()
}

fn imports_of(path: &Path) -> BTreeSet<String> {
    Binary::read(path)
        .into_iter()
        .flat_map(|it| it.imports)
        .collect()
}
