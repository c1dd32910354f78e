//! Visits everything below a directory in sorted order, parents first. Links are not followed.

use crate::error::PathContext;
use anyhow::Result;
use std::fs::{DirEntry, FileType, Metadata};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// `visit` gets each path relative to `root`. A directory is entered if it returns true.
pub fn walk(root: &Path, visit: &mut dyn FnMut(&Path, &Metadata) -> Result<bool>) -> Result<()> {
    walk_below(
        root,
        Path::new(""),
        &mut |path, entry| match unless_gone(entry, entry.metadata())? {
            Some(meta) => Ok(visit(path, &meta)? && meta.is_dir()),
            None => Ok(false),
        },
    )
}

/// As [`walk`], without a system call for each file.
pub fn walk_names(
    root: &Path,
    visit: &mut dyn FnMut(&Path, FileType) -> Result<bool>,
) -> Result<()> {
    walk_below(
        root,
        Path::new(""),
        &mut |path, entry| match unless_gone(entry, entry.file_type())? {
            Some(kind) => Ok(visit(path, kind)? && kind.is_dir()),
            None => Ok(false),
        },
    )
}

/// The relative paths of everything below `root` that `wanted` picks.
pub fn find(root: &Path, wanted: impl Fn(&Path, FileType) -> bool) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    walk_names(root, &mut |path, kind| {
        if wanted(path, kind) {
            found.push(path.to_owned());
        }
        Ok(true)
    })?;
    Ok(found)
}

fn unless_gone<T>(entry: &DirEntry, answer: io::Result<T>) -> Result<Option<T>> {
    match answer {
        Ok(answer) => Ok(Some(answer)),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error).at("read", &entry.path()),
    }
}

fn walk_below(
    root: &Path,
    below: &Path,
    enters: &mut dyn FnMut(&Path, &DirEntry) -> Result<bool>,
) -> Result<()> {
    let folder = root.join(below);
    let entries = match std::fs::read_dir(&folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        entries => entries.at("list", &folder)?,
    };
    let mut entries = entries
        .collect::<io::Result<Vec<_>>>()
        .at("list", &folder)?;
    entries.sort_by_cached_key(DirEntry::file_name);
    for entry in entries {
        let path = below.join(entry.file_name());
        if enters(&path, &entry)? {
            walk_below(root, &path, enters)?;
        }
    }
    Ok(())
}
