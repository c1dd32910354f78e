//! Notices what the user changed in an unpacked source, and saves it before the source is wiped.
//! A build's last act is a line in its log, so whatever changed after the log did was not the build's doing.

use crate::fs::Links;
use crate::recipe::source::patch_root;
use crate::recipe::{Package, Step, Tree, Var};
use crate::store::formats;
use crate::{fs, text, time};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// How the last line of a package's log starts.
pub const LAST_LINE: &str = "==> end:";

/// What editors, `patch` and a `make` by hand leave behind.
const LITTER: &[&str] = &[
    "~",
    ".swp",
    ".swo",
    ".orig",
    ".rej",
    ".o",
    ".a",
    ".lo",
    ".la",
    ".Po",
    ".Plo",
    ".Tpo",
    ".pyc",
    "config.log",
    "config.status",
];
const LITTER_DIRS: &[&str] = &[
    ".git",
    ".deps",
    ".libs",
    "autom4te.cache",
    ".unpacking",
    ".crossmill-unpatched",
];

/// Paths are relative to the directory that patches apply in.
#[derive(Default, Serialize, Deserialize)]
pub struct Edits {
    pub files: BTreeSet<PathBuf>,
    /// A file may have been deleted from these.
    pub folders: BTreeSet<PathBuf>,
}

pub fn changed_at(meta: &Metadata) -> i64 {
    time::nanos(meta.ctime(), meta.ctime_nsec())
}

/// Where a package's notes are kept. Packages that share a source share them.
#[deprecated(note = "use Store::edit_notes_dir, source_listing or source_snapshot_dir")]
pub fn notes_dir(tree: &Tree, package: &Package) -> PathBuf {
    tree.settings.store.edit_notes_dir(package.vars.base_dir())
}

/// Visits what counts as source below the directory that patches apply in.
pub fn walk_source(
    package: &Package,
    root: &Path,
    visit: &mut dyn FnMut(&Path, &Metadata) -> Result<()>,
) -> Result<()> {
    let (vars, (real_root, _)) = (&package.vars, patch_root(&package.vars));
    let products = [Var::BUILD_DIR, Var::DESTDIR, Var::DESTDIR_HOST].map(|var| vars.path(var));
    fs::walk(root, &mut |path, meta| {
        let (name, real) = (fs::file_name(path), real_root.join(path));
        let is_litter = if meta.is_dir() {
            LITTER_DIRS.contains(&name.as_str())
        } else {
            LITTER.iter().any(|end| name.ends_with(end))
        };
        if is_litter
            || path.to_str().is_none()
            || products.contains(&real) && real != vars.source_dir()
        {
            return Ok(false);
        }
        visit(path, meta).map(|()| true)
    })
}

/// A build that was killed wrote no last line. If that was before its source was ready, nothing there is an edit.
fn was_killed_unpacking(tree: &Tree, package: &Package) -> bool {
    let stamps = super::stamps::StepStamps {
        work_dir: &tree.settings.work_dir,
        package: &package.name,
    };
    let has_ended = || {
        crate::process::log_file::tail(&tree.settings.store.package_log(&package.name), 0, 1)
            .concat()
            .starts_with(LAST_LINE)
    };
    !package.hooks.has_all_hook()
        && package.steps.contains(Step::ConfigurePatch)
        && !stamps.has(Step::ConfigurePatch.name())
        && !has_ended()
}

impl Edits {
    fn path(tree: &Tree, package: &Package) -> PathBuf {
        notes_dir(tree, package).join("edits")
    }

    pub fn is_empty(&self) -> bool {
        self.files.is_empty() && self.folders.is_empty()
    }

    /// Those noted before.
    pub fn noted(tree: &Tree, package: &Package) -> Self {
        formats::EDITS
            .load(&Self::path(tree, package))
            .ok()
            .flatten()
            .unwrap_or_default()
    }

    /// Those noted before, and those made since the last build.
    pub fn find(tree: &Tree, package: &Package) -> Result<Self> {
        let (root, _) = patch_root(&package.vars);
        let Some(top) = fs::lstat(&root) else {
            return Ok(Self::default());
        };
        let logs = [package]
            .into_iter()
            .chain(tree.sharers(package))
            .filter_map(|it| fs::lstat(&tree.settings.store.package_log(&it.name)));
        let mut edits = Self::noted(tree, package);
        let Some(left) = logs
            .map(|log| time::nanos(log.mtime(), log.mtime_nsec()))
            .max()
        else {
            return Ok(edits);
        };
        if was_killed_unpacking(tree, package) {
            return Ok(edits);
        }
        edits
            .folders
            .extend((changed_at(&top) > left).then(PathBuf::new));
        walk_source(package, &root, &mut |path, meta| {
            if changed_at(meta) > left {
                if meta.is_dir() {
                    &mut edits.folders
                } else {
                    &mut edits.files
                }
                .insert(path.into());
            }
            Ok(())
        })?;
        Ok(edits)
    }

    /// Keeps them in mind across a build that leaves the source alone.
    pub fn note(&self, tree: &Tree, package: &Package) -> Result<()> {
        if self.is_empty() {
            Ok(())
        } else {
            formats::EDITS.save(&Self::path(tree, package), self)
        }
    }

    /// For once a patch holds them.
    pub fn forget(tree: &Tree, package: &Package) -> Result<()> {
        fs::remove(&Self::path(tree, package))?;
        crate::process::log_file::LogFile::append(&tree.settings.store.package_log(&package.name))
            .map(|log| {
                log.line(format_args!(
                    "{LAST_LINE} the edits so far are in the local patch"
                ))
            })
    }

    /// Copies the edited files to a new folder, before the source is wiped. Returns what to tell the user.
    pub fn rescue(&self, tree: &Tree, package: &Package) -> Result<Option<String>> {
        let (root, _) = patch_root(&package.vars);
        let files: Vec<&PathBuf> = self
            .files
            .iter()
            .filter(|file| fs::lstat(&root.join(file)).is_some_and(|meta| meta.is_file()))
            .collect();
        let folders = (1..).map(|number| {
            tree.settings
                .store
                .rescued_edits_dir()
                .join(format!("{}-{number}", package.name))
        });
        let folder = folders
            .into_iter()
            .find(|folder| !folder.exists())
            .unwrap_or_default();
        for file in &files {
            fs::mkdirs_for(&folder.join(file))?;
            fs::copy(&root.join(file), &folder.join(file), Links::Keep)?;
        }
        fs::remove(&notes_dir(tree, package))?;
        let names = text::some_of(files.iter().map(|file| file.display()));
        Ok((!files.is_empty()).then(|| {
            format!(
                "no patch holds the edits to {names}; saved them in {}",
                folder.display()
            )
        }))
    }
}
