//! Reads a prefix's records before its lock is held, in time that would be spent waiting for the recipes.

use super::Prefix;
use super::record::{FORMAT, Header};
use super::store::records_in;
use crate::sys::{fsx, time};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// The device and inode of a folder, and when it last changed.
type Stamp = (u64, u64, i64);

pub struct Preview {
    stamp: Stamp,
    headers: Vec<(String, Header)>,
}

fn stamp(folder: &Path) -> Option<Stamp> {
    folder.metadata().ok().map(|meta| (meta.dev(), meta.ino(), time::nanos(meta.ctime(), meta.ctime_nsec())))
}

/// A second change within the file system's time resolution would leave the same stamp.
fn is_settled((_, _, changed): Stamp) -> bool {
    let has_fine_times = changed % time::nanos(1, 0) != 0;
    changed + if has_fine_times { time::nanos(0, 50_000_000) } else { time::nanos(2, 0) } < time::file_clock()
}

impl Preview {
    /// Reads what it can for as long as `has_time` says. A record that it misses is read when it is needed.
    pub fn read(store: &Path, has_time: &mut dyn FnMut() -> bool) -> Option<Self> {
        const BETWEEN_LOOKS: usize = 16;
        let folder = records_in(store);
        let stamp = stamp(&folder).filter(|stamp| is_settled(*stamp))?;
        let header = |path: &PathBuf| Some((fsx::file_name(path), FORMAT.load(path).ok()??));
        let paths = fsx::list(&folder).ok()?;
        let headers = paths.chunks(BETWEEN_LOOKS).take_while(|_| has_time()).flatten().filter_map(header).collect();
        Some(Self { stamp, headers })
    }
}

impl Prefix {
    /// Takes the preview's headers if they are this prefix's, and still hold. A record only ever changes by a rename
    /// or a removal, and either shows in the folder's stamp.
    pub fn learn_from(&self, preview: Preview) {
        if stamp(&records_in(&self.store)) == Some(preview.stamp) {
            self.remember(preview.headers);
        }
    }
}
