//! The layout of the download cache, `<cache>/<package>/<source>`, and the removal of old files.

use super::cache_names::{self, EXPORT_SUFFIX, LOCK_SUFFIX, MARKER_SUFFIX, PART_SUFFIX};
use super::{checksum, git};
use crate::fs::Links;
use crate::fs::lock::FileLock;
use crate::recipe::names::is_package_name;
use crate::recipe::source::{Location, Source};
use crate::recipe::{Package, Tree};
use crate::{digest, fs};
use anyhow::Result;
use nix::unistd::{AccessFlags, access};
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// The age below which a download is never pruned. Another prefix may be being built from an older
/// recipe.
const MIN_AGE_TO_PRUNE: Duration = Duration::from_secs(24 * 60 * 60);

/// Where a source is, or will be.
pub fn source_path(tree: &Tree, package: &Package, source: &Source) -> PathBuf {
    if let Location::Local(path) = &source.location {
        return path.clone();
    }
    folder_path(tree, package).join(cached_name(tree, package, source))
}

/// The source's name in its package's directory, which is also its name on a mirror.
pub fn cached_name(tree: &Tree, package: &Package, source: &Source) -> String {
    cache_names::name_among(&sources_of(tree, package), source)
}

/// Where a file or an export is until it is finished.
pub fn part_path(path: &Path) -> PathBuf {
    fs::with_suffix(path, PART_SUFFIX)
}

/// The file that says which revision an export is of.
pub fn export_stamp_path(path: &Path) -> PathBuf {
    fs::with_suffix(path, EXPORT_SUFFIX)
}

/// Creates the package's directory. A derived package gets a link to its parent's directory
/// instead, unless it already has a directory or their sources would collide.
pub fn create_folder(tree: &Tree, package: &Package) -> Result<PathBuf> {
    let cache = &tree.settings.download_dir;
    let folder = folder_path(tree, package);

    if let Some(parent) = package.parent()
        && is_package_name(&parent.name)
        && !fs::is_real_dir(&folder)
    {
        let parents_folder = cache.join(&parent.name);
        if collides_with_family(tree, package, &parent.name) {
            leave_shared_folder(tree, package, &parents_folder)?;
        } else if !folder.is_dir() && !parents_folder.is_symlink() {
            fs::mkdirs(&parents_folder)?;
            // Another build may be making the same link.
            let _ = symlink(&parent.name, &folder);
        }
    }

    fs::mkdirs(&fs::resolve(&folder))?;
    adopt_sources(tree, package, &folder)?;
    Ok(folder)
}

/// Locks a cached source against other builds, while it is changed or read.
pub fn lock(path: &Path) -> Result<FileLock> {
    FileLock::acquire(&fs::with_suffix(path, LOCK_SUFFIX))
}

/// As [`lock`], but takes no lock in a read-only cache.
pub fn lock_if_writable(path: &Path) -> Result<Option<FileLock>> {
    if path.parent().is_some_and(is_read_only) {
        return Ok(None);
    }
    Ok(Some(lock(path)?))
}

/// Whether the path exists, and we may not change it.
pub fn is_read_only(path: &Path) -> bool {
    path.exists() && access(path, AccessFlags::W_OK).is_err()
}

/// Notes where the file came from, and allows [`prune`] to remove it one day.
pub fn mark_as_downloaded(path: &Path, source: &Source) -> Result<()> {
    fs::write(&marker_path(path), origin_digest(source))
}

/// Whether the file is known to have been downloaded from other URLs than the source's. Without a
/// checksum, only the URLs tell two files of one name apart.
pub fn is_from_elsewhere(path: &Path, source: &Source) -> bool {
    let noted = fs::read(&marker_path(path)).unwrap_or_default();
    !noted.is_empty() && noted != origin_digest(source).as_bytes()
}

/// Removes the package's sources and their companion files.
pub fn remove_sources(tree: &Tree, package: &Package) -> Result<()> {
    let folder = folder_path(tree, package);
    let sources = sources_of(tree, package);

    for source in &sources {
        let path = folder.join(cache_names::name_among(&sources, source));
        for suffix in ["", MARKER_SUFFIX, PART_SUFFIX, EXPORT_SUFFIX] {
            fs::remove(&fs::with_suffix(&path, suffix))?;
        }
    }
    Ok(())
}

/// Removes the package's old downloads that no recipe names, other than `keep`.
pub fn prune(tree: &Tree, package: &Package, keep: &Path) -> Result<()> {
    let folder = folder_path(tree, package);

    for marker_name in fs::names(&folder)? {
        let name = marker_name.strip_suffix(MARKER_SUFFIX).unwrap_or_default();
        if matches!(name, "" | "." | "..") {
            continue;
        }

        let download = folder.join(name);
        let marker = marker_path(&download);
        let is_old = age(&marker).is_some_and(|age| age.as_secs() > MIN_AGE_TO_PRUNE.as_secs());
        if download != keep && is_old && !is_named_by_a_recipe(tree, name) {
            fs::remove(&download)?;
            fs::remove(&marker)?;
        }
    }
    Ok(())
}

fn folder_path(tree: &Tree, package: &Package) -> PathBuf {
    tree.settings.download_dir.join(&package.name)
}

fn marker_path(path: &Path) -> PathBuf {
    fs::with_suffix(path, MARKER_SUFFIX)
}

fn origin_digest(source: &Source) -> String {
    digest::of_bytes(cache_names::origin(source))
}

fn sources_of(tree: &Tree, package: &Package) -> Vec<Source> {
    tree.sources(package, &package.vars).unwrap_or_default()
}

/// Whether a source of the package collides with a source of its parent, or of another package
/// derived from that parent.
fn collides_with_family(tree: &Tree, package: &Package, parent_name: &str) -> bool {
    let own_sources = sources_of(tree, package);

    for other in tree.packages.values() {
        let is_derived = other.parent().is_some_and(|link| link.name == parent_name);
        let is_family = is_derived || other.name == parent_name;
        if !is_family || other.name == package.name {
            continue;
        }

        for theirs in sources_of(tree, other) {
            let collides = |own: &Source| cache_names::collide(own, &theirs);
            if !own_sources.contains(&theirs) && own_sources.iter().any(collides) {
                return true;
            }
        }
    }
    false
}

/// Replaces the package's link to `shared` by a real directory, and copies the package's sources
/// into it.
fn leave_shared_folder(tree: &Tree, package: &Package, shared: &Path) -> Result<()> {
    let folder = folder_path(tree, package);
    if is_read_only(&tree.settings.download_dir) {
        return Ok(());
    }

    let _lock = lock(&folder)?;
    if !folder.is_symlink() || fs::resolve(&folder) != fs::resolve(shared) {
        return Ok(());
    }
    fs::remove(&folder)?;
    fs::mkdirs(&folder)?;
    adopt_sources(tree, package, shared)
}

/// Copies the package's missing sources from `old_folder`. They are looked for under their own
/// names, and under the last component, where midipix_build keeps the clone for `build/x=URL`.
fn adopt_sources(tree: &Tree, package: &Package, old_folder: &Path) -> Result<()> {
    let folder = folder_path(tree, package);
    if is_read_only(&folder) {
        return Ok(());
    }

    let sources = sources_of(tree, package);
    for source in &sources {
        let path = folder.join(cache_names::name_among(&sources, source));
        let last_part = fs::file_name(Path::new(&source.name));

        for old_path in [old_folder.join(&source.name), old_folder.join(last_part)] {
            if old_path != path && !path.exists() && holds(&old_path, source) {
                copy_whole(&old_path, &path)?;
            }
        }
    }
    Ok(())
}

/// Whether the file or clone at `path` is provably the source.
fn holds(path: &Path, source: &Source) -> bool {
    match &source.location {
        Location::Remote(_) if source.checksum.is_known() && path.is_file() => {
            matches!(checksum::mismatch(path, &source.checksum), Ok(None))
        }
        Location::Git { url, .. } => git::is_clone_of(path, url),
        _ => false,
    }
}

fn copy_whole(from: &Path, to: &Path) -> Result<()> {
    let _lock = lock(to)?;
    if to.exists() {
        return Ok(());
    }

    let part = part_path(to);
    fs::remove(&part)?;
    fs::copy(&fs::resolve(from), &part, Links::Keep)?;
    fs::rename(&part, to)
}

fn age(path: &Path) -> Option<Duration> {
    let modified = path.metadata().ok()?.modified().ok()?;
    modified.elapsed().ok()
}

fn is_named_by_a_recipe(tree: &Tree, file_name: &str) -> bool {
    for package in tree.packages.values() {
        let sources = sources_of(tree, package);
        for source in &sources {
            if cache_names::name_among(&sources, source) == file_name {
                return true;
            }
        }
    }
    false
}
