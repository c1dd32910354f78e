//! Finds every file that the user has changed, added, moved or deleted.
//!
//! [`Edits`] goes by times, so of a deletion or a move it sees only that a directory has changed.

use super::clean_copies::CleanCopies;
use super::snapshot::SourceSnapshot;
use super::working_source::WorkingSource;
use crate::fs;
use crate::state::edits::Edits;
use anyhow::Result;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

pub fn find(
    source: &WorkingSource,
    edits: &Edits,
    snapshot: &SourceSnapshot,
    clean: &CleanCopies,
) -> Result<BTreeSet<PathBuf>> {
    let evidence = EditEvidence {
        source,
        edits,
        clean,
        listing: snapshot.listing(),
    };
    let deleted = source.files_in(&clean.with_local, |file, _| evidence.was_deleted(file))?;
    let moved_in = source.files_in(&source.root, |file, _| evidence.was_moved_in(file))?;

    let mut edited = edits.files.clone();
    edited.extend(deleted);
    edited.extend(moved_in);
    Ok(edited)
}

struct EditEvidence<'a> {
    source: &'a WorkingSource<'a>,
    edits: &'a Edits,
    clean: &'a CleanCopies,
    /// The files that the build left, if that is known.
    listing: Option<BTreeSet<PathBuf>>,
}

impl EditEvidence<'_> {
    /// Whether it was the user, and not the build, who deleted this file of the clean source.
    fn was_deleted(&self, file: &Path) -> bool {
        let root = &self.source.root;
        if fs::lstat(&root.join(file)).is_some() {
            return false;
        }
        if let Some(listing) = &self.listing
            && !listing.contains(file)
        {
            return false;
        }

        let nearest_remaining_dir = file.ancestors().find(|dir| root.join(dir).is_dir());
        let changed_dirs = &self.edits.folders;
        changed_dirs.contains(nearest_remaining_dir.unwrap_or(file))
    }

    /// Moving a directory changes the time of none of its files.
    fn was_moved_in(&self, file: &Path) -> bool {
        let Some(listing) = &self.listing else {
            return false;
        };
        !listing.contains(file) && file.ancestors().any(|dir| self.is_new_dir(dir))
    }

    fn is_new_dir(&self, dir: &Path) -> bool {
        self.edits.folders.contains(dir) && !self.clean.with_all.join(dir).exists()
    }
}
