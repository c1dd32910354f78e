//! The list of what the user changed in a package's main source. It outlasts the builds that leave
//! the source alone.

use super::search::edited_files;
use crate::fs;
use crate::recipe::{Package, Tree};
use crate::state::base_dir::file_kinds::is_leftover;
use crate::state::base_dir::{BaseDir, BaseDirWatch};
use crate::store::{Store, formats};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

#[derive(Default, Serialize, Deserialize)]
pub struct Edits {
    /// The changed, new and deleted files, relative to the directory that patches apply in.
    pub files: BTreeSet<PathBuf>,
    /// Whether there are edits elsewhere in the base directory, which no patch can hold.
    #[serde(default)]
    pub elsewhere: bool,
}

impl Edits {
    /// The edits that were noted before, plus the edits since the last build. It stores nothing.
    pub fn find(tree: &Tree, package: &Package) -> Result<Self> {
        let watch = BaseDirWatch::of(tree, package);
        let changes = watch.changes()?;

        let mut edits = Self::noted(tree, package);
        let edited = edited_files(&watch.base_dir, &changes);
        edits.add(&watch.base_dir, &edited, &changes.removed);
        Ok(edits)
    }

    /// The edits that were noted before.
    pub fn noted(tree: &Tree, package: &Package) -> Self {
        Self::load(&tree.settings.store, package.vars.base_dir())
    }

    pub fn is_empty(&self) -> bool {
        self.files.is_empty() && !self.elsewhere
    }

    /// Forgets all that is noted about a source that is about to be wiped.
    pub fn discard_notes(tree: &Tree, package: &Package) -> Result<()> {
        fs::remove(&tree.settings.store.edit_notes_dir(package.vars.base_dir()))
    }

    /// Loads the list. A damaged list counts as empty.
    pub(super) fn load(store: &Store, base_dir: &Path) -> Self {
        let loaded = formats::EDITS.load(&store.edit_list(base_dir));
        loaded.ok().flatten().unwrap_or_default()
    }

    pub fn save(&self, store: &Store, base_dir: &Path) -> Result<()> {
        if self.is_empty() {
            return fs::remove(&store.edit_list(base_dir));
        }
        formats::EDITS.save(&store.edit_list(base_dir), self)
    }

    /// Adds edited and removed files, both relative to the base directory. Deleting the whole
    /// source, or a file outside it, counts as cleaning up and not as an edit.
    pub(super) fn add(&mut self, base_dir: &BaseDir, edited: &[PathBuf], removed: &[PathBuf]) {
        let patch_name =
            |path: &PathBuf| base_dir.in_source(path).filter(|it| it.to_str().is_some());

        for path in edited.iter().filter(|path| !is_leftover(path)) {
            match patch_name(path) {
                Some(name) => self.files.extend([name]),
                None => self.elsewhere = true,
            }
        }
        if !removed.is_empty() && fs::has_entries(&base_dir.source_root) {
            let deleted = removed.iter().filter(|path| !is_leftover(path));
            self.files.extend(deleted.filter_map(patch_name));
        }
    }
}
