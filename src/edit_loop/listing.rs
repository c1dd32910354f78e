//! What a base directory holds just before a step runs.

use crate::digest::{self, Fields};
use crate::error::PathContext;
use crate::fs::{self, Descent};
use crate::time;
use anyhow::Result;
use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize};
use std::fs::Metadata;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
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
    pub fn take(base_dir: &Path, trust: ArchiveTrust) -> Result<Self> {
        let mut listing = Self {
            base_dir: base_dir.into(),
            layout: String::new(),
            files: IndexMap::new(),
            dirs: IndexSet::new(),
            links: IndexSet::new(),
        };

        let mut layout = Fields::default();
        fs::walk_metadata(base_dir, |relative, meta| {
            layout.add(relative.as_os_str().as_bytes());
            layout.add(meta.mode().to_le_bytes());

            if meta.is_dir() {
                listing.dirs.insert(relative.into());
            } else if meta.is_symlink() {
                let link = base_dir.join(relative);
                let target = link.read_link().at("read", &link)?;
                layout.add(target.as_os_str().as_bytes());
                listing.links.insert(relative.into());
            } else if meta.is_file() {
                layout.add([u8::from(meta.len() == 0)]);
                listing.add_file(relative, meta, trust)?;
            }
            Ok(Descent::Enter)
        })?;

        listing.layout = layout.finish();
        Ok(listing)
    }

    pub(super) fn has(&self, relative: &Path) -> bool {
        self.files.contains_key(relative)
            || self.dirs.contains(relative)
            || self.links.contains(relative)
    }

    fn add_file(&mut self, relative: &Path, meta: &Metadata, trust: ArchiveTrust) -> Result<()> {
        let modified = modified_at(meta);
        let version = match trust {
            ArchiveTrust::UnpackedAfter(unpacked) if modified < unpacked => {
                let size = meta.len();
                FileVersion::FromArchive { size, modified }
            }
            _ => FileVersion::Sha256(digest::of_file(&self.base_dir.join(relative))?),
        };

        let file = ListedFile { version, modified };
        self.files.insert(relative.into(), file);
        Ok(())
    }
}

/// In nanoseconds.
pub(super) fn modified_at(meta: &Metadata) -> i64 {
    time::nanos(meta.mtime(), meta.mtime_nsec())
}
