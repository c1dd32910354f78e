//! Creates directories, and lists their entries.

use crate::error::PathContext;
use anyhow::Result;
use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

/// As `mkdir -p`.
pub fn mkdirs(path: &Path) -> Result<()> {
    std::fs::create_dir_all(path).at("create", path)
}

/// Creates the directory that `file` is to be in.
pub fn mkdirs_for(file: &Path) -> Result<()> {
    match file.parent() {
        Some(parent) => mkdirs(parent),
        None => Ok(()),
    }
}

/// The sorted entries of `folder`; none if it is missing.
pub fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    let names = sorted_names(folder)?;
    Ok(names.iter().map(|name| folder.join(name)).collect())
}

/// As [`list`], with only the last part of each path.
pub fn names(folder: &Path) -> Result<Vec<String>> {
    let as_text = |name: &OsString| name.to_string_lossy().into_owned();
    Ok(sorted_names(folder)?.iter().map(as_text).collect())
}

pub fn has_entries(folder: &Path) -> bool {
    std::fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_some())
}

/// The sorted names of the entries of `folder`; none if it is missing.
pub fn sorted_names(folder: &Path) -> Result<Vec<OsString>> {
    let entries = match std::fs::read_dir(folder) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Ok(Vec::new());
        }
        entries => entries.at("list", folder)?,
    };

    let mut names = Vec::new();
    for entry in entries {
        names.push(entry.at("list", folder)?.file_name());
    }
    names.sort_unstable();
    Ok(names)
}
