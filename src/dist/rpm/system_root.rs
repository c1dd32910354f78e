//! Tells the paths that an RPM leaves to the system that it is installed on.
//!
//! rpm refuses a package that has a path of another type or mode than the system's own packages
//! give it. Systems differ in the types and modes of their standard directories, so an RPM leaves
//! these directories out.

use crate::prefix::record::Entry;
use crate::target_layout::TOP_DIRS;

/// The directories that a system has in `/usr` and `/usr/local`, and perhaps at its top too.
const USR_DIRS: &[&str] = &[
    "bin", "games", "include", "lib", "lib32", "lib64", "libexec", "local", "man", "sbin", "share",
    "src",
];
const VAR_DIRS: &[&str] = &[
    "cache", "db", "empty", "lib", "lock", "log", "mail", "run", "spool", "tmp",
];

/// The index of Info manuals. Many packages install it, and the system keeps its own.
const INFO_INDEX: &str = "share/info/dir";

/// Whether an RPM leaves the entry out. Its path is relative to the system's root.
pub fn belongs_to_system(entry: &Entry) -> bool {
    let path = entry.path.to_string_lossy();
    if entry.content.is_file() {
        return path.trim_start_matches("usr/") == INFO_INDEX;
    }

    match path.rsplit_once('/') {
        None => TOP_DIRS.contains(&&*path) || USR_DIRS.contains(&&*path),
        Some(("usr" | "usr/local", name)) => USR_DIRS.contains(&name),
        Some(("var", name)) => VAR_DIRS.contains(&name),
        Some(_) => false,
    }
}
