//! Visits everything below a directory in sorted order, parents first. Links are not followed.

use crate::error::PathContext;
use anyhow::Result;
use std::fs::{DirEntry, FileType, Metadata};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// A visitor's answer to whether the walk goes into a directory. For any other file, the two
/// mean the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Descent {
    Enter,
    Skip,
}

/// Calls `visit` with the metadata of each entry, and its path relative to `root`.
pub fn walk_metadata(
    root: &Path,
    mut visit: impl FnMut(&Path, &Metadata) -> Result<Descent>,
) -> Result<()> {
    walk_below(root, Path::new(""), &mut |path, entry| {
        let Some(meta) = unless_gone(entry, entry.metadata())? else {
            return Ok(Descent::Skip);
        };
        let descent = visit(path, &meta)?;
        Ok(only_into_directory(descent, meta.file_type()))
    })
}

/// As [`walk_metadata`], but it needs no system call for each file.
pub fn walk_file_types(
    root: &Path,
    mut visit: impl FnMut(&Path, FileType) -> Result<Descent>,
) -> Result<()> {
    walk_below(root, Path::new(""), &mut |path, entry| {
        let Some(file_type) = unless_gone(entry, entry.file_type())? else {
            return Ok(Descent::Skip);
        };
        let descent = visit(path, file_type)?;
        Ok(only_into_directory(descent, file_type))
    })
}

/// The relative paths of everything below `root` that `wanted` picks.
pub fn find(root: &Path, wanted: impl Fn(&Path, FileType) -> bool) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    walk_file_types(root, |path, file_type| {
        if wanted(path, file_type) {
            found.push(path.to_owned());
        }
        Ok(Descent::Enter)
    })?;
    Ok(found)
}

fn walk_below(
    root: &Path,
    below: &Path,
    visit: &mut dyn FnMut(&Path, &DirEntry) -> Result<Descent>,
) -> Result<()> {
    for entry in sorted_entries(&root.join(below))? {
        let path = below.join(entry.file_name());
        if visit(&path, &entry)? == Descent::Enter {
            walk_below(root, &path, visit)?;
        }
    }
    Ok(())
}

fn sorted_entries(folder: &Path) -> Result<Vec<DirEntry>> {
    let listing = match std::fs::read_dir(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        listing => listing.at("list", folder)?,
    };

    let mut entries = Vec::new();
    for entry in listing {
        entries.push(entry.at("list", folder)?);
    }
    entries.sort_by_cached_key(DirEntry::file_name);
    Ok(entries)
}

/// `None` if the entry was removed after its directory was listed.
fn unless_gone<T>(entry: &DirEntry, answer: io::Result<T>) -> Result<Option<T>> {
    match answer {
        Ok(answer) => Ok(Some(answer)),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error).at("read", &entry.path()),
    }
}

fn only_into_directory(descent: Descent, file_type: FileType) -> Descent {
    if file_type.is_dir() {
        descent
    } else {
        Descent::Skip
    }
}
