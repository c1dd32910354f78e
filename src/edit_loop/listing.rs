//! The listing of a base directory before a step: its manifest, with a version for each file's
//! content.

use crate::digest::{self, Fields};
use crate::error::PathContext;
use crate::state::base_dir::{FileState, Manifest};
use anyhow::Result;
use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// Which files need not be read to be recognised.
#[derive(Clone, Copy)]
pub enum ArchiveTrust {
    /// The source comes from archives with checksums, and was unpacked after this time. A file that
    /// is dated earlier is unchanged from its archive.
    UnpackedAfter(i64),
    /// The source may have been edited, even without a change of size or time.
    None,
}

/// The version of a file's content. Two versions are equal only if the content is.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum FileVersion {
    FromArchive { size: u64, modified: i64 },
    Sha256(String),
}

pub(super) struct ListedFile {
    pub version: FileVersion,
    /// Its modification time, in nanoseconds.
    pub modified: i64,
}

/// A base directory before a step. Its paths are relative to that directory.
pub struct Listing {
    pub(super) base_dir: PathBuf,
    /// The digest of the names, the modes, the targets of links, and which files are empty. A step
    /// can learn these without opening a file.
    pub(super) layout: String,
    pub(super) files: IndexMap<PathBuf, ListedFile>,
    pub(super) dirs: IndexSet<PathBuf>,
    pub(super) links: IndexSet<PathBuf>,
}

impl Listing {
    pub fn of(base_dir: &Path, manifest: &Manifest, trust: ArchiveTrust) -> Result<Self> {
        let mut listing = Self {
            base_dir: base_dir.into(),
            layout: String::new(),
            files: IndexMap::new(),
            dirs: IndexSet::new(),
            links: IndexSet::new(),
        };

        let mut layout = Fields::default();
        for (relative, state) in &manifest.files {
            layout.add(relative.as_os_str().as_bytes());
            layout.add(state.mode.to_le_bytes());

            if state.is_dir() {
                listing.dirs.insert(relative.into());
            } else if state.is_link() {
                let link = base_dir.join(relative);
                let target = link.read_link().at("read", &link)?;
                layout.add(target.as_os_str().as_bytes());
                listing.links.insert(relative.into());
            } else if state.is_file() {
                layout.add([u8::from(state.size == 0)]);
                listing.add_file(relative, state, trust)?;
            }
        }

        listing.layout = layout.finish();
        Ok(listing)
    }

    pub(super) fn has(&self, relative: &Path) -> bool {
        self.files.contains_key(relative)
            || self.dirs.contains(relative)
            || self.links.contains(relative)
    }

    fn add_file(&mut self, relative: &Path, state: &FileState, trust: ArchiveTrust) -> Result<()> {
        let FileState { size, modified, .. } = *state;
        let version = match trust {
            ArchiveTrust::UnpackedAfter(unpacked) if modified < unpacked => {
                FileVersion::FromArchive { size, modified }
            }
            _ => FileVersion::Sha256(digest::of_file(&self.base_dir.join(relative))?),
        };

        let file = ListedFile { version, modified };
        self.files.insert(relative.into(), file);
        Ok(())
    }
}
