//! Writes the entries of an ELF file's run path, and reserves room for one when linking.
//!
//! A cross-built program has no run path, but its copy in a ZIP needs one. So it is linked with
//! [`ROOM`] as its run path. The install removes this placeholder again, and leaves its bytes free.

use crate::fs;
use std::path::{Path, PathBuf};

/// The token that the dynamic linker replaces by the file's own directory.
pub const ORIGIN: &str = "$ORIGIN";

/// A run path that leads nowhere. It ends with a slash, so no symbol's name shares its bytes.
pub const ROOM: &str =
    "/nonexistent/room-for-the-run-path-of-a-copy-that-is-moved/________________________________/";

/// The dynamic linker ignores `$ORIGIN` in a program that has one of these bits in its mode.
pub const SET_ID_BITS: u32 = 0o6000;

/// The compiler's option that links with [`ROOM`].
pub fn room_option() -> String {
    format!("-Wl,-rpath,{ROOM}")
}

/// The entry that leads from a file in `own_dir` to `dir`.
pub fn from_origin(own_dir: &Path, dir: &Path) -> String {
    if own_dir == dir {
        return ORIGIN.into();
    }
    format!("{ORIGIN}/{}", fs::way_between(own_dir, dir).display())
}

/// The directory that an entry leads to from a file in `own_dir`. `None` unless it is relative.
pub fn relative_destination(own_dir: &Path, entry: &str) -> Option<PathBuf> {
    let way = entry
        .strip_prefix(ORIGIN)
        .or(entry.strip_prefix("${ORIGIN}"))?;
    Some(fs::normalize(&own_dir.join(way.trim_start_matches('/'))))
}
