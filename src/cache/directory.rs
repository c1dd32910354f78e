//! A cache in a directory, with one file for each entry.

use super::entry_file;
use crate::error::PathContext;
use crate::fs;
use anyhow::{Result, ensure};
use std::collections::HashMap;
use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// The idle time after which an upload counts as abandoned.
const MAX_UPLOAD_PAUSE: Duration = Duration::from_secs(60 * 60);

pub type EntriesByPackage = HashMap<String, Vec<PathBuf>>;

/// `None` for a miss.
pub fn get(dir: &Path, name: &str) -> Result<Option<File>> {
    let path = dir.join(name);
    let file = match File::open(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        outcome => outcome.at("read", &path)?,
    };

    // Note the time of use, which pruning goes by. A failure is ignored, since the cache may be
    // read-only.
    let _ = file.set_modified(SystemTime::now());
    Ok(Some(file))
}

pub fn put(dir: &Path, name: &str, mut file: File) -> Result<()> {
    fs::replace_with(&dir.join(name), |copy| {
        std::io::copy(&mut file, copy)?;
        Ok(())
    })
}

/// Each package's entries, most recently used first.
pub fn entries_by_package(dir: &Path) -> EntriesByPackage {
    let mut entries = list_entries(dir).unwrap_or_default();
    entries.sort();

    let mut by_package = EntriesByPackage::new();
    for entry in entries.into_iter().rev() {
        if let Some(package) = entry_file::package_in_name(&fs::file_name(&entry.path)) {
            by_package
                .entry(package.into())
                .or_default()
                .push(entry.path);
        }
    }
    by_package
}

/// Removes the entries that were used longest ago, until the rest fit into `max_bytes`.
/// Returns how many were removed, and how many bytes are left.
pub fn prune(dir: &Path, max_bytes: u64) -> Result<(usize, u64)> {
    ensure!(dir.is_dir(), "{} is not a directory", dir.display());

    remove_abandoned_uploads(dir)?;

    let mut entries = list_entries(dir)?;
    entries.sort();

    let mut removed = 0;
    let mut bytes_left: u64 = entries.iter().map(|entry| entry.size).sum();
    for entry in entries {
        if bytes_left <= max_bytes {
            break;
        }
        fs::remove(&entry.path)?;
        removed += 1;
        bytes_left -= entry.size;
    }
    Ok((removed, bytes_left))
}

/// Removes the temporary files of builds that were killed in [`put`].
fn remove_abandoned_uploads(dir: &Path) -> Result<()> {
    for path in fs::list(dir)? {
        if is_upload_name(&fs::file_name(&path))
            && let Some(metadata) = fs::lstat(&path)
            && metadata.is_file()
            && let Ok(idle_time) = metadata.modified()?.elapsed()
            && idle_time > MAX_UPLOAD_PAUSE
        {
            fs::remove(&path)?;
        }
    }
    Ok(())
}

/// Whether [`fs::replace_with`] could have given this name to its temporary file.
fn is_upload_name(name: &str) -> bool {
    let random_part = name.strip_prefix(".crossmill-").unwrap_or_default();
    random_part.len() == 6 && random_part.bytes().all(|byte| byte.is_ascii_alphanumeric())
}

/// An entry's file. The least recently used sorts first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct StoredEntry {
    last_used: Option<SystemTime>,
    size: u64,
    path: PathBuf,
}

/// The entries in the directory. Other files there are left out, and so never pruned.
fn list_entries(dir: &Path) -> Result<Vec<StoredEntry>> {
    let mut entries = Vec::new();
    for path in fs::list(dir)? {
        if entry_file::package_in_name(&fs::file_name(&path)).is_some()
            && let Some(metadata) = fs::lstat(&path)
            && metadata.is_file()
        {
            entries.push(StoredEntry {
                last_used: metadata.modified().ok(),
                size: metadata.len(),
                path,
            });
        }
    }
    Ok(entries)
}
