//! Describes a prefix, so that two can be compared.

use super::files::sha256;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

/// Everything that packages put into a prefix, with modes and content.
pub fn snapshot(prefix: &Path) -> BTreeMap<PathBuf, String> {
    let mut found = BTreeMap::new();
    let mut folders = vec![prefix.to_owned()];

    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            let relative = path.strip_prefix(prefix).unwrap();
            let name = relative.to_string_lossy();
            if name == "tmp" || name == ".crossmill" || name.starts_with("build.") {
                continue;
            }

            let metadata = path.symlink_metadata().unwrap();
            let mode = metadata.permissions().mode();
            let description = format!("{mode:o} {}", content(&path, &name));
            found.insert(relative.into(), description);
            if metadata.is_dir() {
                folders.push(path);
            }
        }
    }
    found
}

fn content(path: &Path, name: &str) -> String {
    if let Ok(target) = fs::read_link(path) {
        return format!("-> {}", target.display());
    }
    if path.is_dir() {
        return "directory".into();
    }
    if name.starts_with("pkglist.") {
        // Its order is that in which the packages happened to finish.
        let list = fs::read_to_string(path).unwrap();
        let packages: BTreeSet<&str> = list.lines().collect();
        return format!("{packages:?}");
    }
    sha256(fs::read(path).unwrap())
}
