//! `tarball`: a package's base directory and log, to send with a report of its failure.

use crate::error::PathContext;
use crate::recipe::{Package, Tree, patch_stem};
use crate::{fs, stop};
use anyhow::{Result, ensure};
use bzip2::Compression;
use bzip2::write::BzEncoder;
use std::io::Write;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

/// Writes the tarball into the prefix, and returns its path.
pub fn write(tree: &Tree, package: &Package) -> Result<PathBuf> {
    let base_dir = package.vars.base_dir();
    ensure!(
        base_dir.is_dir(),
        "{}: {} does not exist; build the package first",
        package.name,
        base_dir.display()
    );

    let path = tree.settings.prefix.join(file_name(tree, package));
    let members = members(tree, package)?;
    fs::replace_with(&path, |file| pack(&members, &tree.settings.work_dir, file))?;
    Ok(path)
}

fn file_name(tree: &Tree, package: &Package) -> String {
    let stem = patch_stem(&package.name, &package.vars).replace('/', "_");
    let host = &tree.settings.host_name;
    let date = tree.scope.get("BUILD_DATE_START");
    format!("{stem}@{host}-{date}.tbz2")
}

fn members(tree: &Tree, package: &Package) -> Result<Vec<PathBuf>> {
    let mut members = Vec::new();

    let log = tree.settings.store.package_log(&package.name);
    if log.exists() {
        members.push(log);
    }

    let base_dir = package.vars.base_dir();
    members.push(base_dir.into());
    // The tar format cannot hold a socket.
    for path in fs::find(base_dir, |_, file_type| !file_type.is_socket())? {
        members.push(base_dir.join(path));
    }
    Ok(members)
}

/// Writes the tarball. The members' names are relative to `work_dir`.
fn pack(members: &[PathBuf], work_dir: &Path, out: impl Write) -> Result<()> {
    let mut tar = tar::Builder::new(BzEncoder::new(out, Compression::default()));
    tar.follow_symlinks(false);

    for path in members {
        stop::checkpoint()?;
        let name = path.strip_prefix(work_dir)?;
        tar.append_path_with_name(path, name).at("pack", path)?;
    }
    tar.into_inner()?.finish()?;
    Ok(())
}
