//! Keeps copies of the files that a merge is about to cover.

use super::comparison::CoveredFile;
use super::previous::PreviousFiles;
use crate::fs;
use crate::prefix::owners::Owners;
use crate::prefix::record::Content;
use crate::prefix::records::Prefix;
use crate::prefix::users_files::saved_files_warning;
use crate::prefix::write;
use anyhow::Result;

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
            copies.push(prefix.save_users_file(package, path)?);
        }
    }
    Ok(saved_files_warning("replaced", &copies))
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
