//! Keeps the scripts of other systems' recipes from changing this machine.
//!
//! They were written to install into a real root, and some edit /etc or /usr by name.

use super::request::ViewRequest;
use super::writable::WritablePaths;
use crate::fs;
use crate::process::sandbox::Mount;
use crate::recipe::Tree;
use anyhow::Result;
use std::path::{Path, PathBuf};

const SYSTEM_DIRS: [&str; 13] = [
    "/bin", "/boot", "/etc", "/lib", "/lib32", "/lib64", "/libx32", "/opt", "/run", "/sbin",
    "/srv", "/usr", "/var",
];

/// The mounts that make the system's directories read-only, except for the build's own directories
/// inside them.
pub fn mounts(tree: &Tree, request: &ViewRequest) -> Result<Vec<Mount>> {
    let settings = &tree.settings;

    let mut system_dirs: Vec<&Path> = SYSTEM_DIRS.iter().map(Path::new).collect();
    system_dirs.retain(|dir| fs::is_real_dir(dir));

    let mut exempt = WritablePaths::default().of_package(tree, request)?;
    exempt.extend([
        settings.prefix.clone(),
        settings.work_dir.clone(),
        settings.download_dir.clone(),
        "/var/tmp".into(),
    ]);
    exempt.extend(request.env.get("HOME").map(PathBuf::from));

    let mut exempt: Vec<PathBuf> = exempt.iter().map(|dir| fs::resolve(dir)).collect();
    exempt.retain(|dir| dir.exists() && system_dirs.iter().any(|top| dir.starts_with(top)));
    exempt.sort();
    exempt.dedup_by(|later, earlier| later.starts_with(earlier));

    let read_only = system_dirs.iter().map(|dir| Mount::ReadOnly(dir.into()));
    let writable = exempt.into_iter().map(Mount::Writable);
    Ok(read_only.chain(writable).collect())
}
