//! Works out the run path with which an ELF file finds the libraries of its own distribution.

use super::builder_paths::BuilderPaths;
use super::shipped_libraries::ShippedLibraries;
use crate::fs::directory_of;
use crate::object_file::Binary;
use crate::relocate::run_path::{ROOM, from_origin, relative_destination};
use indexmap::IndexSet;
use std::path::{Path, PathBuf};

/// How the names of the C library and the dynamic linker start. No run path leads to these two,
/// since they must match each other, and the dynamic linker cannot be moved.
const C_LIBRARY_STARTS: [&str; 3] = ["libc.so", "ld-", "ld64"];

/// The run path for the file at `path`. The distribution's own directories come first.
pub fn portable_run_path(
    path: &Path,
    binary: &Binary,
    builder: &BuilderPaths,
    libraries: &ShippedLibraries,
) -> Vec<String> {
    // A program's origin is where it really is, but a library's is where it was found.
    let origins = match binary.interpreter {
        Some(_) => vec![directory_of(path)],
        None => libraries.origins(path),
    };

    let mut entries = IndexSet::new();
    for own_dir in origins {
        entries.extend(own_entries(own_dir, binary, builder, libraries));
    }
    for entry in &binary.run_path {
        let dir = Path::new(entry);
        if !builder.contains(dir) && dir != Path::new(ROOM) {
            entries.insert(entry.clone());
        }
    }

    // A run path that already has exactly these entries stays as it is.
    if entries == IndexSet::<String>::from_iter(binary.run_path.iter().cloned()) {
        return binary.run_path.clone();
    }
    entries.into_iter().collect()
}

/// The entries that lead from `own_dir` to directories of the distribution.
fn own_entries(
    own_dir: &Path,
    binary: &Binary,
    builder: &BuilderPaths,
    libraries: &ShippedLibraries,
) -> IndexSet<String> {
    let mut entries = IndexSet::new();
    let mut searched: Vec<PathBuf> = Vec::new();

    for entry in &binary.run_path {
        if let Some(dir) = relative_destination(own_dir, entry) {
            entries.insert(entry.clone());
            searched.push(dir);
        } else if let Some(dir) = builder.in_distribution(Path::new(entry)) {
            entries.insert(from_origin(own_dir, &dir));
            searched.push(dir);
        }
    }

    for import in &binary.imports {
        if C_LIBRARY_STARTS
            .iter()
            .any(|start| import.starts_with(start))
        {
            continue;
        }
        let copies = libraries.find(import, binary);
        let dirs: Vec<PathBuf> = copies
            .iter()
            .map(|copy| directory_of(copy).into())
            .collect();

        let is_found = dirs.iter().any(|dir| searched.contains(dir));
        if !is_found && let Some(dir) = dirs.into_iter().next() {
            entries.insert(from_origin(own_dir, &dir));
            searched.push(dir);
        }
    }
    entries
}
