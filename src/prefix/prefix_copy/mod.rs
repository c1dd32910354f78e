//! A disposable copy of the prefix, which a build finds at the prefix's own path.
//!
//! `copy` makes it. Where there are namespaces, it is mounted over the prefix for that build alone,
//! and the prefix never changes. Elsewhere, `swap` exchanges the real files for the copy until the
//! build has ended.

mod copy;
mod swap;

use crate::fs::{self, Descent, Links};
use crate::recipe::settings::Settings;
use crate::store::Store;
use crate::{text, time};
use anyhow::{Result, ensure};
use copy::Copier;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use swap::Swap;

/// How the copy gets to the prefix's path.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Substitution {
    Mount,
    Swap,
}

/// A copy of the prefix. Its creator must hold the prefix's lock until [`PrefixCopy::discard`].
pub struct PrefixCopy {
    /// The prefix, and then the work directory if that is not simply a part of it.
    directories: Vec<Substitute>,
}

/// Where the two versions of one directory are, for this process.
pub struct Substitute {
    /// Where the build finds the copy, with links resolved.
    pub path: PathBuf,
    pub copy: PathBuf,
    original: PathBuf,
}

impl PrefixCopy {
    /// Makes the copy. Call [`Self::discard`] afterwards, even after an error.
    pub fn create(settings: &Settings, substitution: Substitution) -> Result<Self> {
        let copier = Copier::new(settings);
        ensure!(
            !copier.prefix.starts_with(&copier.work_dir),
            "the prefix lies in BUILD_WORKDIR, so no package can be built aside"
        );

        let paths = separate_directories(settings);
        let mut directories = Vec::new();
        for (index, path) in paths.iter().enumerate() {
            directories.push(match substitution {
                Substitution::Mount => {
                    let copy =
                        fs::resolve(&settings.store.prefix_copy_dir()).join(index.to_string());
                    copier.copy(path, &copy, &paths)?;
                    Substitute {
                        path: path.clone(),
                        copy,
                        original: path.clone(),
                    }
                }
                Substitution::Swap => {
                    let swap = Swap::new(settings, path, &paths);
                    copier.copy(path, &swap.copy_dir(), &paths)?;
                    swap.bring_in_copy()?;
                    Substitute {
                        path: path.clone(),
                        copy: path.clone(),
                        original: swap.originals_dir(),
                    }
                }
            });
        }
        Ok(Self { directories })
    }

    /// Whether the prefix has a copy, in use or abandoned.
    pub fn exists(settings: &Settings) -> bool {
        let places = [
            settings.store.prefix_copy_dir(),
            Store::swap_dir(&settings.prefix),
            Store::swap_dir(&settings.work_dir),
        ];
        places.iter().any(|path| path.exists())
    }

    /// As [`Self::discard`], after a kill. The copy has stood at the prefix's path since, so the
    /// user may have put files into it. Returns a warning if any were saved.
    pub fn discard_abandoned(settings: &Settings) -> Result<Option<String>> {
        let prefix = fs::resolve(&settings.prefix);
        let swap = Swap::new(settings, &prefix, &separate_directories(settings));

        let mut saved = Vec::new();
        if swap.originals_dir().exists() {
            saved = save_changed_files(settings, &prefix, &swap.originals_dir())?;
        }
        Self::discard(settings)?;

        let names = text::some_of(saved.iter().map(|path| path.display()));
        Ok((!saved.is_empty()).then(|| {
            format!("an interrupted `reproduce` had left a copy in the prefix's place; what has changed in that copy is kept as {names}")
        }))
    }

    /// Puts back any swapped files, and deletes the copy. It may be interrupted and repeated.
    pub fn discard(settings: &Settings) -> Result<()> {
        if !Self::exists(settings) {
            return Ok(());
        }

        // Two rounds are needed, since the first may put back the link to the work directory.
        for index in 0..2 {
            let paths = separate_directories(settings);
            if let Some(path) = paths.get(index) {
                Swap::new(settings, path, &paths).undo()?;
            }
        }
        fs::remove(&settings.store.prefix_copy_dir())
    }

    /// The copies that have yet to be mounted, outer directories first.
    pub fn mounts(&self) -> impl Iterator<Item = &Substitute> {
        self.directories.iter().filter(|dir| dir.copy != dir.path)
    }

    /// Where this process finds the copy of `path`, in which links must be resolved.
    pub fn copy_of(&self, path: &Path) -> PathBuf {
        self.translate(path, |dir| &dir.copy)
    }

    /// Where this process finds the real `path`, in which links must be resolved.
    pub fn original_of(&self, path: &Path) -> PathBuf {
        self.translate(path, |dir| &dir.original)
    }

    fn translate(&self, path: &Path, version: fn(&Substitute) -> &PathBuf) -> PathBuf {
        for dir in self.directories.iter().rev() {
            if let Ok(below) = path.strip_prefix(&dir.path) {
                return version(dir).join(below);
            }
        }
        path.into()
    }
}

/// Copies each file that differs from its original into the original store's saved files. Returns
/// the paths that the saved files have once the originals are back.
fn save_changed_files(
    settings: &Settings,
    prefix: &Path,
    originals: &Path,
) -> Result<Vec<PathBuf>> {
    let store = Store::new(prefix, &fs::resolve(&settings.work_dir));
    let skipped = [store.root(), store.work_dir(), &Store::swap_dir(prefix)];
    let saved_dir = store.saved_files_dir(&format!("reproduce-{}", time::now() as u64));

    let mut saved = Vec::new();
    fs::walk_metadata(prefix, |path, meta| {
        let file = prefix.join(path);
        if skipped.contains(&file.as_path()) || (meta.is_file() && Store::is_bookkeeping(path)) {
            return Ok(Descent::Skip);
        }

        // The copy was made with the times of the files.
        let original = originals.join(path);
        let is_unchanged = fs::lstat(&original).is_some_and(|old| {
            let has_same_time = meta.is_symlink() || old.modified().ok() == meta.modified().ok();
            has_same_time
                && old.len() == meta.len()
                && original.read_link().ok() == file.read_link().ok()
        });

        if !is_unchanged && (meta.is_file() || meta.is_symlink()) {
            let place = saved_dir.join(path);
            let copy = originals.join(place.strip_prefix(prefix)?);
            fs::mkdirs_for(&copy)?;
            fs::copy(&file, &copy, Links::Keep)?;
            saved.push(place);
        }
        Ok(Descent::Enter)
    })?;
    Ok(saved)
}

/// The directories that are copied separately: the prefix, and the work directory if it lies
/// outside the prefix or on another file system.
fn separate_directories(settings: &Settings) -> Vec<PathBuf> {
    let prefix = fs::resolve(&settings.prefix);
    let work_dir = fs::resolve(&settings.work_dir);
    let device = |path: &Path| fs::lstat(path).map(|meta| meta.dev());

    let is_part = work_dir.starts_with(&prefix) && device(&work_dir) == device(&prefix);
    if is_part || !work_dir.exists() {
        return vec![prefix];
    }
    vec![prefix, work_dir]
}
