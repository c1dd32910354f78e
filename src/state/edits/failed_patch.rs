//! The note of the patch at which a build has failed. It is deleted with the source.

use crate::recipe::{Package, Tree};
use crate::store::{self, formats};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

#[derive(Serialize, Deserialize)]
pub struct FailedPatch {
    /// The patch's path, relative to the tree if it lies there.
    #[serde(with = "store::path")]
    path: PathBuf,
    /// Whether the package shell has applied the hunks that fit. The build itself leaves the source
    /// as it was.
    pub is_partly_applied: bool,
    /// Whether `update-patches` has rewritten the patch since. The later patches are still not
    /// applied.
    pub is_refreshed: bool,
}

impl FailedPatch {
    pub fn new(tree: &Tree, patch: &Path) -> Self {
        Self {
            path: patch.strip_prefix(&tree.root).unwrap_or(patch).into(),
            is_partly_applied: false,
            is_refreshed: false,
        }
    }

    pub fn path(&self, tree: &Tree) -> PathBuf {
        tree.root.join(&self.path)
    }

    /// Loads the note. A damaged note counts as missing.
    pub fn load(tree: &Tree, package: &Package) -> Option<Self> {
        formats::FAILED_PATCH
            .load(&note_path(tree, package))
            .ok()
            .flatten()
    }

    pub fn save(&self, tree: &Tree, package: &Package) -> Result<()> {
        formats::FAILED_PATCH.save(&note_path(tree, package), self)
    }
}

fn note_path(tree: &Tree, package: &Package) -> PathBuf {
    tree.settings.store.failed_patch(package.vars.base_dir())
}
