//! The manifest that a step meets, with a version for the content of each file.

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
    /// The source comes from archives with checksums, and was unpacked after this time. A file
    /// that is dated earlier is as its archive has it.
    UnpackedAfter(i64),
    /// The source may have been edited, even without a change of size or time.
    None,
}

/// Equal for two versions of a file only if their content is.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum FileVersion {
    FromArchive { size: u64, modified: i64 },
    Sha256(String),
}

pub(super) struct ListedFile {
    pub version: FileVersion,
    /// In nanoseconds.
    pub modified: i64,
}

/// Its paths are relative to the base directory.
pub struct Listing {
    pub(super) base_dir: PathBuf,
    /// The digest of all that can be learnt without opening a file, but for sizes and times: names,
    /// modes, the targets of links, and which files are empty.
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
