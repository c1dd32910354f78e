//! Finds out what one run of a step reads and writes in the base directory.

use super::kept::{Conditions, UsedFile, save_results};
use super::listing::Listing;
use super::written::WrittenFiles;
use crate::fs::watch::{Accesses, DirectoryWatch};
use crate::time;
use anyhow::{Result, ensure};
use std::path::{Path, PathBuf};

/// Lasts while a step runs.
pub struct Observation {
    listing: Listing,
    watch: DirectoryWatch,
    /// On the clock that stamps files.
    began: i64,
}

impl Observation {
    /// Nothing may have happened in the base directory since the listing was taken.
    pub fn start(listing: Listing) -> Result<Self> {
        let dirs = listing.dirs.iter().map(PathBuf::as_path);
        Ok(Self {
            watch: DirectoryWatch::start(&listing.base_dir, dirs)?,
            listing,
            began: time::file_clock(),
        })
    }

    /// Call it when the step has succeeded. `key` is the digest of all else that it was given.
    pub fn save(mut self, path: &Path, key: String) -> Result<()> {
        let accesses = self.watch.finish()?;
        let used = used_files(&self.listing, &accesses);
        ensure!(!used.is_empty(), "it was not seen to open any file");

        let used_paths: Vec<&Path> = used.iter().map(|file| file.path.as_path()).collect();
        let written = WrittenFiles::collect(&self.listing, &accesses, &used_paths, self.began)?;
        let conditions = Conditions {
            key,
            began: self.began,
            layout: self.listing.layout,
            used,
        };
        save_results(path, conditions, written, &self.listing.base_dir)
    }
}

/// A file that the step has changed or moved counts too, since its result may come from it.
fn used_files(listing: &Listing, accesses: &Accesses) -> Vec<UsedFile> {
    let mut used = Vec::new();
    for (path, file) in &listing.files {
        let is_used = accesses.opened.contains(path)
            || accesses.changed.contains(path)
            || accesses.is_in_replaced_dir(path);
        if is_used {
            used.push(UsedFile {
                path: path.clone(),
                version: file.version.clone(),
            });
        }
    }
    used
}
