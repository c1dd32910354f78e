//! Tells the paths that an RPM leaves to the system that it is installed on.
//!
//! rpm refuses a package that has a path of another type or mode than the system's own packages
//! give it. Systems differ in those for their standard directories, so no RPM of ours has them.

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

/// Every package with a manual may have this index, and the system keeps its own.
const INFO_INDEX: &str = "share/info/dir";

/// The entry's path is relative to the system's root.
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
