//! Tells whether a folder's entries are still what they were, without listing them.

use super::time;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct FolderStamp {
    device: u64,
    inode: u64,
    changed: i64,
}

impl FolderStamp {
    /// `None` if the folder has only just changed: a second change within the file system's time resolution would
    /// leave the same stamp.
    pub fn of(folder: &Path) -> Option<Self> {
        Self::read(folder).filter(|stamp| {
            let has_fine_times = stamp.changed % time::nanos(1, 0) != 0;
            let resolution = if has_fine_times {
                time::nanos(0, 50_000_000)
            } else {
                time::nanos(2, 0)
            };
            stamp.changed + resolution < time::file_clock()
        })
    }

    /// Whether `folder` is the stamped one, and no entry has come, gone or been renamed since.
    pub fn holds_for(self, folder: &Path) -> bool {
        Self::read(folder) == Some(self)
    }

    fn read(folder: &Path) -> Option<Self> {
        let meta = folder.metadata().ok()?;
        Some(Self {
            device: meta.dev(),
            inode: meta.ino(),
            changed: time::nanos(meta.ctime(), meta.ctime_nsec()),
        })
    }
}
