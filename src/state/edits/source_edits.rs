//! Lists what the user changed in a package's main source.

use super::base_dir::BaseDir;
use super::build_products::is_leftover;
use super::last_build::{LAST_LINE, LastBuild, builders};
use crate::fs::{self, Descent};
use crate::process::log_file::LogFile;
use crate::recipe::{Package, Tree};
use crate::store::formats;
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::fs::Metadata;
use std::path::{Path, PathBuf};

/// What the user has changed in a source, relative to the directory that patches apply in.
#[derive(Default, Serialize, Deserialize)]
pub struct Edits {
    pub files: BTreeSet<PathBuf>,
    /// A file may have been deleted from these.
    pub folders: BTreeSet<PathBuf>,
    /// There are edits elsewhere in the base directory, which no patch can hold.
    #[serde(default)]
    pub elsewhere: bool,
}

impl Edits {
    /// The edits that were noted before, and those made since the last build.
    pub fn find(tree: &Tree, package: &Package) -> Result<Self> {
        let root = BaseDir::of(package).source_root;
        let Some(root_meta) = fs::lstat(&root) else {
            return Ok(Self::default());
        };

        let mut edits = Self::noted(tree, package);
        let store = &tree.settings.store;
        let Some(last_build) = LastBuild::of(store, builders(tree, package)) else {
            return Ok(edits);
        };
        if last_build.was_killed_unpacking(store, package) {
            return Ok(edits);
        }

        if last_build.precedes(&root_meta) {
            edits.folders.insert(PathBuf::new());
        }
        walk_source(package, &root, &mut |path, meta| {
            if last_build.precedes(meta) {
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
        self.files.is_empty() && self.folders.is_empty() && !self.elsewhere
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

    /// Forgets all that is noted about a source that is about to be wiped.
    pub fn discard_notes(tree: &Tree, package: &Package) -> Result<()> {
        fs::remove(&tree.settings.store.edit_notes_dir(package.vars.base_dir()))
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
    let base_dir = BaseDir::of(package);
    fs::walk_metadata(root, |path, meta| {
        let is_output = base_dir.is_output(&base_dir.source_root.join(path));
        let is_utf8 = path.to_str().is_some();
        if is_output || !is_utf8 || is_leftover(path, meta) {
            return Ok(Descent::Skip);
        }

        visit(path, meta)?;
        Ok(Descent::Enter)
    })
}

fn note_path(tree: &Tree, package: &Package) -> PathBuf {
    tree.settings.store.edit_list(package.vars.base_dir())
}
