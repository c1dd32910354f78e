//! Keeps copies of the files that a merge is about to cover.

use super::comparison::CoveredFile;
use super::previous::PreviousFiles;
use crate::fs::{self, Links};
use crate::prefix::owners::Owners;
use crate::prefix::record::Content;
use crate::prefix::records::Prefix;
use crate::prefix::write;
use crate::text;
use anyhow::Result;
use std::path::{Path, PathBuf};

/// Another package's file is kept until the one that covers it goes. A file that no package
/// installed is the user's, and is kept for good. Returns a warning if there was one of those.
pub(super) fn covered_files(
    prefix: &Prefix,
    package: &str,
    covered: &[CoveredFile],
    other_owners: &Owners,
    previous: &PreviousFiles,
) -> Result<Option<String>> {
    let mut copies = Vec::new();
    for file in covered {
        let path = file.path();
        let is_own =
            previous.installed(path, &file.present) || previous.half_written.contains(path);

        if other_owners.installed(path, &file.present) {
            shadow_other_packages_file(prefix, file)?;
        } else if !is_own {
            copies.push(save_users_file(prefix, package, path)?);
        }
    }
    if copies.is_empty() {
        return Ok(None);
    }

    Ok(Some(format!(
        "replaced {} that no package had installed so; kept as {}",
        text::count(copies.len(), "file"),
        text::some_of(copies.iter().map(|copy| copy.display()))
    )))
}

/// Only a regular file needs a copy. Anything else can be made again from its owner's record.
fn shadow_other_packages_file(prefix: &Prefix, file: &CoveredFile) -> Result<()> {
    let Content::File { sha256, .. } = &file.present else {
        return Ok(());
    };
    let copy = prefix.store.shadowed_file(sha256);
    if copy.exists() {
        return Ok(());
    }

    let mut entry = file.replacement.clone();
    entry.content = file.present.clone();
    fs::mkdirs_for(&copy)?;
    write::replace(&entry, &prefix.root.join(file.path()), &copy)
}

/// Returns the copy's path. It gets a number if an earlier copy has its name.
fn save_users_file(prefix: &Prefix, package: &str, path: &Path) -> Result<PathBuf> {
    let relative = path.strip_prefix("/").unwrap_or(path);
    let unnumbered = prefix.store.saved_files_dir(package).join(relative);

    let mut copy = unnumbered.clone();
    let mut number = 0;
    while fs::lstat(&copy).is_some() {
        number += 1;
        copy = fs::with_suffix(&unnumbered, &format!(".{number}"));
    }

    fs::mkdirs_for(&copy)?;
    fs::copy(&prefix.root.join(path), &copy, Links::Keep)?;
    Ok(copy)
}
