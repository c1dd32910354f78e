//! Checks whether the download cache holds a wanted file, and notices when the file is replaced.

use super::{checksum, download_cache};
use crate::recipe::source::Source;
use anyhow::Result;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::SystemTime;

/// What the cache holds of a file that is wanted.
pub enum CachedFile {
    Valid(CachedVersion),
    Missing,
    Wrong { mismatch: String },
}

/// The identity of a cached file or directory. It changes when the path is replaced, or the file is
/// written to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct CachedVersion {
    inode: u64,
    length: u64,
    modified: SystemTime,
}

impl CachedFile {
    pub fn inspect(path: &Path, source: &Source) -> Result<Self> {
        // Take the version before the checksum, so that a change during the check is noticed later.
        let version = match CachedVersion::of(path) {
            Some(version) if path.is_file() => version,
            _ => return Ok(Self::Missing),
        };

        let fault = if source.checksum.is_known() {
            checksum::mismatch(path, &source.checksum)?
        } else if download_cache::is_from_elsewhere(path, source) {
            Some("it came from another URL".to_owned())
        } else {
            None
        };
        Ok(match fault {
            Some(fault) => Self::Wrong {
                mismatch: format!("{}: {fault}", path.display()),
            },
            None => Self::Valid(version),
        })
    }
}

impl CachedVersion {
    /// `None` if nothing is there.
    pub fn of(path: &Path) -> Option<Self> {
        let meta = path.metadata().ok()?;
        Some(Self {
            inode: meta.ino(),
            length: meta.len(),
            modified: meta.modified().ok()?,
        })
    }
}
