//! Finds the root of the recipe tree that a command is about.

use crate::error::usage;
use crate::recipe;
use anyhow::Result;
use std::path::{Path, PathBuf};

/// The tree that `--tree` or a launcher names.
pub fn named(dir: &Path) -> Result<PathBuf> {
    dir.canonicalize()
        .map_err(|error| usage(format!("cannot open the tree {}: {error}", dir.display())))
}

/// The nearest tree, from the current directory upward.
pub fn above_current_dir() -> Result<PathBuf> {
    let current_dir = std::env::current_dir()?;

    // A folder of Carbs recipes is a tree by itself, but not if it lies in a larger one.
    if let Some(root) = current_dir.ancestors().find(|dir| has_groups(dir)) {
        return Ok(root.into());
    }

    for dir in current_dir.ancestors() {
        let is_file_system_root = dir.parent().is_none();
        if !is_file_system_root && recipe::is_tree(dir) {
            return Ok(dir.into());
        }
    }
    Err(usage(
        "no recipe tree here or above; name one with --tree, \
         or write one with `crossmill init DIR`",
    ))
}

fn has_groups(dir: &Path) -> bool {
    dir.join("groups").is_dir() || dir.join("groups.d").is_dir()
}
