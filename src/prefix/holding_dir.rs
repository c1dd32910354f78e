//! A holding directory: a place in the store for some of a package's files, each under its path in
//! the prefix.
//!
//! Files enter and leave by a rename or a hard link, so the directory is its own journal.

use super::records::Prefix;
use super::write;
use crate::error::PathContext;
use crate::fs::{self, Links};
use anyhow::Result;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

const INSIDE_PREFIX: &str = "prefix";
const OUTSIDE_PREFIX: &str = "root";

/// A holding directory. All of its methods take record paths.
pub(super) struct HoldingDir<'a> {
    prefix_root: &'a Path,
    dir: PathBuf,
}

impl Prefix {
    /// The directory for the package's hidden files, which builds must not see.
    pub(super) fn hidden_files(&self, package: &str) -> HoldingDir<'_> {
        HoldingDir {
            prefix_root: &self.root,
            dir: self.store.hidden_files_dir().join(package),
        }
    }

    /// The directory for backups of the files that the package's merge replaces or removes, until
    /// that merge is complete.
    pub(super) fn replaced_files(&self, package: &str) -> HoldingDir<'_> {
        HoldingDir {
            prefix_root: &self.root,
            dir: self.store.replaced_files_dir().join(package),
        }
    }
}

impl HoldingDir<'_> {
    pub fn exists(&self) -> bool {
        self.dir.is_dir()
    }

    pub fn create_empty(&self) -> Result<()> {
        self.discard()?;
        fs::mkdirs(&self.dir)
    }

    pub fn discard(&self) -> Result<()> {
        fs::remove(&self.dir)
    }

    /// The file's path in this directory, whether or not it is there.
    pub fn place_of(&self, path: &Path) -> PathBuf {
        match path.strip_prefix("/") {
            Ok(below_root) => self.dir.join(OUTSIDE_PREFIX).join(below_root),
            Err(_) => self.dir.join(INSIDE_PREFIX).join(path),
        }
    }

    pub fn files(&self) -> Result<Vec<PathBuf>> {
        let files_in = |part| fs::find(&self.dir.join(part), |_, kind| !kind.is_dir());

        let mut files = files_in(INSIDE_PREFIX)?;
        for below_root in files_in(OUTSIDE_PREFIX)? {
            files.push(Path::new("/").join(below_root));
        }
        Ok(files)
    }

    /// Backs the file up, and leaves it in the prefix too.
    pub fn keep(&self, path: &Path) -> Result<()> {
        let original = self.prefix_root.join(path);
        let place = self.place_of(path);

        fs::mkdirs_for(&place)?;
        if std::fs::hard_link(&original, &place).is_err() {
            fs::copy(&original, &place, Links::Keep)?;
        }
        Ok(())
    }

    /// Moves the file out of the prefix.
    pub fn take(&self, path: &Path) -> Result<()> {
        let place = self.place_of(path);
        fs::mkdirs_for(&place)?;
        fs::rename(&self.prefix_root.join(path), &place)
    }

    /// Moves the file into the prefix, over any file that is there. It arrives whole or not at all.
    pub fn put_back(&self, path: &Path) -> Result<()> {
        let place = self.place_of(path);
        let original = self.prefix_root.join(path);
        fs::mkdirs_for(&original)?;

        match std::fs::rename(&place, &original) {
            Err(error) if error.kind() == ErrorKind::CrossesDevices => {
                let incoming = write::incoming_path(&original);
                fs::copy(&place, &incoming, Links::Keep)?;
                fs::rename(&incoming, &original)?;
                fs::remove(&place)
            }
            result => result.at("restore", &original),
        }
    }
}
