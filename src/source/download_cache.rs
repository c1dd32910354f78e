//! The layout of the download cache, `<cache>/<package>/<source>`, and the pruning of old files.

use crate::fs;
use crate::fs::lock::FileLock;
use crate::recipe::names::is_package_name;
use crate::recipe::source::{Location, Source};
use crate::recipe::{Package, Tree};
use anyhow::Result;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// An empty file with this extension marks its namesake as downloaded, not put there by the user.
const MARKER_EXTENSION: &str = "fetched";

/// A younger download stays, as another prefix may be being built from an older recipe.
const MIN_AGE_TO_PRUNE: Duration = Duration::from_secs(24 * 60 * 60);

/// Where a source is, or will be.
pub fn source_path(tree: &Tree, package: &Package, source: &Source) -> PathBuf {
    if let Location::Local(path) = &source.location {
        return path.clone();
    }
    let cache = &tree.settings.download_dir;
    cache.join(&package.name).join(&source.name)
}

/// Creates the package's folder. A derived package that has none yet gets a link to its parent's.
pub fn create_folder(tree: &Tree, package: &Package) -> Result<PathBuf> {
    let cache = &tree.settings.download_dir;
    let folder = cache.join(&package.name);
    if folder.is_dir() {
        return Ok(folder);
    }

    if let Some(parent) = package.parent()
        && is_package_name(&parent.name)
        && !cache.join(&parent.name).is_symlink()
    {
        fs::mkdirs(&cache.join(&parent.name))?;
        // Another build may be making the same link.
        let _ = symlink(&parent.name, &folder);
    }

    fs::mkdirs(&fs::resolve(&folder))?;
    Ok(folder)
}

/// Keeps other builds off a cached source while it is changed or copied.
pub fn lock(path: &Path) -> Result<FileLock> {
    FileLock::acquire(&fs::with_suffix(path, ".lock"))
}

/// Allows [`prune`] to remove the file one day.
pub fn mark_as_downloaded(path: &Path) -> Result<()> {
    let marker = fs::with_suffix(path, &format!(".{MARKER_EXTENSION}"));
    fs::write(&marker, "")
}

/// Removes the package's old downloads that no recipe names, other than `keep`.
pub fn prune(tree: &Tree, package: &Package, keep: &Path) -> Result<()> {
    for marker in fs::list(&create_folder(tree, package)?)? {
        if marker.extension().is_none_or(|end| end != MARKER_EXTENSION) {
            continue;
        }

        let download = marker.with_extension("");
        let is_old = age(&marker).is_some_and(|age| age.as_secs() > MIN_AGE_TO_PRUNE.as_secs());
        if download != keep && is_old && !is_named_by_a_recipe(tree, &fs::file_name(&download)) {
            fs::remove(&download)?;
            fs::remove(&marker)?;
        }
    }
    Ok(())
}

fn age(path: &Path) -> Option<Duration> {
    let modified = path.metadata().ok()?.modified().ok()?;
    modified.elapsed().ok()
}

fn is_named_by_a_recipe(tree: &Tree, file_name: &str) -> bool {
    for package in tree.packages.values() {
        let sources = tree.sources(package, &package.vars).unwrap_or_default();
        if sources.iter().any(|source| source.name == file_name) {
            return true;
        }
    }
    false
}
