//! Notices what the user changed in an unpacked source, and saves it before the source is wiped.
//!
//! A build's last act is to write a line to its log. So whatever changed after the log did was not
//! changed by the build.

use super::stamps::StepStamps;
use crate::fs::{self, Descent, Links};
use crate::named::Named;
use crate::process::log_file::{self, LogFile};
use crate::recipe::{Package, Step, Tree, Var, patch_root};
use crate::store::formats;
use crate::{text, time};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// How the last line of a package's log starts.
pub const LAST_LINE: &str = "==> end:";

/// How the names of the files end that editors, `patch` and a `make` by hand leave behind.
const LEFTOVER_SUFFIXES: &[&str] = &[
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

/// The directories that tools keep for themselves.
const TOOL_DIRS: &[&str] = &[
    ".git",
    ".deps",
    ".libs",
    "autom4te.cache",
    ".unpacking",
    ".crossmill-unpatched",
];

/// What the user has changed in a source, relative to the directory that patches apply in.
#[derive(Default, Serialize, Deserialize)]
pub struct Edits {
    pub files: BTreeSet<PathBuf>,
    /// A file may have been deleted from these.
    pub folders: BTreeSet<PathBuf>,
}

impl Edits {
    /// The edits that were noted before, and those made since the last build.
    pub fn find(tree: &Tree, package: &Package) -> Result<Self> {
        let root = source_root(package);
        let Some(root_meta) = fs::lstat(&root) else {
            return Ok(Self::default());
        };

        let mut edits = Self::noted(tree, package);
        let Some(build_end) = end_of_last_build(tree, package) else {
            return Ok(edits);
        };
        if was_killed_unpacking(tree, package) {
            return Ok(edits);
        }

        if changed_at(&root_meta) > build_end {
            edits.folders.insert(PathBuf::new());
        }
        walk_source(package, &root, &mut |path, meta| {
            if changed_at(meta) > build_end {
                edits.add(path, meta);
            }
            Ok(())
        })?;
        Ok(edits)
    }

    /// The edits that were noted before. A damaged note counts as none.
    pub fn noted(tree: &Tree, package: &Package) -> Self {
        let loaded = formats::EDITS.load(&note_path(tree, package));
        loaded.ok().flatten().unwrap_or_default()
    }

    pub fn is_empty(&self) -> bool {
        self.files.is_empty() && self.folders.is_empty()
    }

    /// Stores the list, so that it outlasts a build that leaves the source alone.
    pub fn note(&self, tree: &Tree, package: &Package) -> Result<()> {
        if self.is_empty() {
            return Ok(());
        }
        formats::EDITS.save(&note_path(tree, package), self)
    }

    /// Forgets the edits made so far. Call it after they have been written to a patch.
    pub fn forget(tree: &Tree, package: &Package) -> Result<()> {
        fs::remove(&note_path(tree, package))?;

        let log = LogFile::append(&tree.settings.store.package_log(&package.name))?;
        log.line(format_args!(
            "{LAST_LINE} the edits so far are in the local patch"
        ));
        Ok(())
    }

    /// Copies the edited files to a new folder, before the source is wiped. Returns what to tell
    /// the user, if there were any.
    pub fn rescue(&self, tree: &Tree, package: &Package) -> Result<Option<String>> {
        let root = source_root(package);
        let mut files: Vec<&PathBuf> = self.files.iter().collect();
        files.retain(|file| fs::lstat(&root.join(file)).is_some_and(|meta| meta.is_file()));

        let folder = unused_rescue_dir(tree, package);
        for file in &files {
            let copy = folder.join(file);
            fs::mkdirs_for(&copy)?;
            fs::copy(&root.join(file), &copy, Links::Keep)?;
        }
        fs::remove(&tree.settings.store.edit_notes_dir(package.vars.base_dir()))?;

        if files.is_empty() {
            return Ok(None);
        }
        let names = text::some_of(files.iter().map(|file| file.display()));
        let folder = folder.display();
        Ok(Some(format!(
            "no patch holds the edits to {names}; saved them in {folder}"
        )))
    }

    fn add(&mut self, path: &Path, meta: &Metadata) {
        if meta.is_dir() {
            self.folders.insert(path.into());
        } else {
            self.files.insert(path.into());
        }
    }
}

/// Visits what counts as source below `root`, which is the directory that patches apply in or a
/// copy of it.
pub fn walk_source(
    package: &Package,
    root: &Path,
    visit: &mut dyn FnMut(&Path, &Metadata) -> Result<()>,
) -> Result<()> {
    let vars = &package.vars;
    let real_root = source_root(package);
    let mut output_dirs = vec![
        vars.path(Var::BUILD_DIR),
        vars.path(Var::DESTDIR),
        vars.path(Var::DESTDIR_HOST),
    ];
    // A package may be built in its source directory.
    output_dirs.retain(|dir| *dir != vars.source_dir());

    fs::walk_metadata(root, |path, meta| {
        let is_output = output_dirs.contains(&real_root.join(path));
        let is_utf8 = path.to_str().is_some();
        if is_output || !is_utf8 || is_leftover(path, meta) {
            return Ok(Descent::Skip);
        }

        visit(path, meta)?;
        Ok(Descent::Enter)
    })
}

/// When a file's content or metadata last changed, in nanoseconds.
pub fn changed_at(meta: &Metadata) -> i64 {
    time::nanos(meta.ctime(), meta.ctime_nsec())
}

fn is_leftover(path: &Path, meta: &Metadata) -> bool {
    let name = fs::file_name(path);
    if meta.is_dir() {
        TOOL_DIRS.contains(&name.as_str())
    } else {
        LEFTOVER_SUFFIXES
            .iter()
            .any(|suffix| name.ends_with(suffix))
    }
}

/// The last write to the log of any package that uses this source, in nanoseconds.
fn end_of_last_build(tree: &Tree, package: &Package) -> Option<i64> {
    let mut users = vec![package];
    users.extend(tree.sharers(package));

    let store = &tree.settings.store;
    let logs = users
        .iter()
        .filter_map(|user| fs::lstat(&store.package_log(&user.name)));
    logs.map(|log| time::nanos(log.mtime(), log.mtime_nsec()))
        .max()
}

/// A build that was killed wrote no last line. If that was before its source was ready, nothing
/// there is an edit.
fn was_killed_unpacking(tree: &Tree, package: &Package) -> bool {
    let store = &tree.settings.store;
    let marks_ready_source =
        !package.hooks.has_all_hook() && package.steps.contains(Step::ConfigurePatch);
    let stamps = StepStamps::new(store, &package.name);
    if !marks_ready_source || stamps.has(Step::ConfigurePatch.name()) {
        return false;
    }

    let last_line = log_file::tail(&store.package_log(&package.name), 0, 1).concat();
    !last_line.starts_with(LAST_LINE)
}

fn unused_rescue_dir(tree: &Tree, package: &Package) -> PathBuf {
    let parent = tree.settings.store.rescued_edits_dir();
    let mut number = 1;
    loop {
        let folder = parent.join(format!("{}-{number}", package.name));
        if !folder.exists() {
            return folder;
        }
        number += 1;
    }
}

fn note_path(tree: &Tree, package: &Package) -> PathBuf {
    tree.settings.store.edit_list(package.vars.base_dir())
}

/// The directory that patches apply in.
fn source_root(package: &Package) -> PathBuf {
    let (root, _) = patch_root(&package.vars);
    root
}
