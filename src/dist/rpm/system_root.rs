//! Fits a package's files to the root of a real system.
//!
//! rpm refuses a package that has a path of another type or mode than the system's own packages
//! give it. Systems differ in those for their standard directories, so no RPM of ours has them.

use crate::fs;
use crate::prefix::DeliveredFile;
use crate::prefix::record::{Content, Entry};
use std::path::Path;

const USR: &str = "usr";

/// The directories that a system has only at its top.
const TOP_DIRS: &[&str] = &[
    "boot", "dev", "etc", "home", "media", "mnt", "opt", "proc", "root", "run", "srv", "sys",
    "tmp", USR, "var",
];
/// Those that it has in `/usr` and `/usr/local`, and perhaps at its top too.
const USR_DIRS: &[&str] = &[
    "bin", "games", "include", "lib", "lib32", "lib64", "libexec", "local", "man", "sbin", "share",
    "src",
];
const VAR_DIRS: &[&str] = &[
    "cache", "db", "empty", "lib", "lock", "log", "mail", "run", "spool", "tmp",
];

/// Every package with a manual may have this index, and the system keeps its own.
const INFO_INDEX: &str = "share/info/dir";

/// The files that go into the RPM, with their paths below the system's root.
pub fn arrange(mut files: Vec<DeliveredFile>) -> Vec<DeliveredFile> {
    // A prefix folds what is staged under `usr/` into its top.
    if files.iter().any(|file| is_usr_link(&file.entry)) {
        for file in &mut files {
            if belongs_under_usr(&file.entry) {
                file.entry.path = Path::new(USR).join(&file.entry.path);
            }
        }
    }

    files.retain(|file| !belongs_to_system(&file.entry));
    files
}

fn is_usr_link(entry: &Entry) -> bool {
    let is_link_to_top =
        matches!(&entry.content, Content::Link { target } if target == Path::new("."));
    is_link_to_top && entry.path == Path::new(USR)
}

fn belongs_under_usr(entry: &Entry) -> bool {
    // A link such as `bin/sh -> ../usr/bin/dash` leads there only from where it is.
    if let Content::Link { target } = &entry.content
        && let Some(parent) = entry.path.parent()
        && is_in_top_dir(&fs::normalize(&parent.join(target)))
    {
        return false;
    }
    !is_in_top_dir(&entry.path)
}

fn is_in_top_dir(path: &Path) -> bool {
    TOP_DIRS.iter().any(|dir| path.starts_with(dir))
}

fn belongs_to_system(entry: &Entry) -> bool {
    let path = entry.path.to_string_lossy();
    if entry.content.is_file() {
        return path.trim_start_matches("usr/") == INFO_INDEX;
    }

    match path.rsplit_once('/') {
        None => TOP_DIRS.contains(&&*path) || USR_DIRS.contains(&&*path),
        Some((USR | "usr/local", name)) => USR_DIRS.contains(&name),
        Some(("var", name)) => VAR_DIRS.contains(&name),
        Some(_) => false,
    }
}
