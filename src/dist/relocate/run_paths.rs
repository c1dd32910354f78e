//! Works out the run path with which an ELF file finds the libraries of its own distribution.

use super::builder_paths::{BuilderPaths, directory_of, way_between};
use super::shipped_libraries::ShippedLibraries;
use crate::fs;
use crate::object_file::Binary;
use indexmap::IndexSet;
use std::path::{Path, PathBuf};

/// The dynamic linker puts the file's own directory in its place.
const ORIGIN: &str = "$ORIGIN";

/// The C library must be the one that belongs to the dynamic linker, which cannot be moved.
const C_LIBRARY_STARTS: [&str; 3] = ["libc.so", "ld-", "ld64"];

/// The run path for the file at `path`. The distribution's own directories come first.
pub fn portable_run_path(
    path: &Path,
    binary: &Binary,
    builder: &BuilderPaths,
    libraries: &ShippedLibraries,
) -> Vec<String> {
    let own_dir = directory_of(path);
    let mut entries = IndexSet::new();
    let mut searched: Vec<PathBuf> = Vec::new();
    let mut outside = Vec::new();

    for entry in &binary.run_path {
        if let Some(way) = after_origin(entry) {
            searched.push(fs::normalize(&own_dir.join(way)));
            entries.insert(entry.clone());
        } else if let Some(dir) = builder.in_distribution(Path::new(entry)) {
            entries.insert(from_origin(own_dir, &dir));
            searched.push(dir);
        } else if !builder.contains(Path::new(entry)) {
            outside.push(entry.clone());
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

    // An empty run path would stand for the current directory.
    entries.extend(outside);
    if entries.is_empty() && !binary.run_path.is_empty() {
        entries.insert(ORIGIN.into());
    }
    entries.into_iter().collect()
}

fn after_origin(entry: &str) -> Option<&str> {
    let rest = entry
        .strip_prefix(ORIGIN)
        .or(entry.strip_prefix("${ORIGIN}"))?;
    Some(rest.trim_start_matches('/'))
}

fn from_origin(own_dir: &Path, dir: &Path) -> String {
    let way = way_between(own_dir, dir);
    if way.as_os_str().is_empty() {
        return ORIGIN.into();
    }
    format!("{ORIGIN}/{}", way.display())
}
