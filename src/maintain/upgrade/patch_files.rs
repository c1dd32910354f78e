//! Gives the patches that are named after a version the new version's name.

use super::tree_changes::TreeChanges;
use crate::fs;
use crate::recipe::{Package, Tree, patch_stem};
use anyhow::Result;
use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

/// A patch that has got a new name.
pub struct MovedPatch {
    pub from: PathBuf,
    pub to: PathBuf,
    /// The old file stays, since another package or a link needs it.
    pub is_copy: bool,
}

/// Renames the patches. If the new name exists already, both files are left alone.
pub fn rename(
    old_tree: &Tree,
    new_tree: &Tree,
    packages: &[String],
    changes: &mut TreeChanges,
) -> Result<Vec<MovedPatch>> {
    let mut new_paths = BTreeMap::new();
    for name in packages {
        let (old, new) = (&old_tree.packages[name], &new_tree.packages[name]);
        new_paths.extend(local_patches(old_tree, old, new));

        let old_extras = old_tree.extra_patches(&old.vars).into_iter();
        new_paths.extend(old_extras.zip(new_tree.extra_patches(&new.vars)));
    }
    new_paths.retain(|from, to| {
        let is_trees_own = from.starts_with(&old_tree.root) && from.is_file();
        is_trees_own && fs::lstat(to).is_none()
    });

    let still_needed = needed_under_their_names(new_tree)?;
    let mut moved = Vec::new();
    for (from, to) in new_paths {
        let is_copy =
            still_needed.contains(&fs::resolve_parent(&from)) || from.parent() != to.parent();
        if is_copy {
            changes.copy(&from, &to)?;
        } else {
            changes.rename(&from, &to)?;
        }
        moved.push(MovedPatch { from, to, is_copy });
    }
    Ok(moved)
}

/// The old and the new path of each local patch, also of those for other machines.
fn local_patches(tree: &Tree, old: &Package, new: &Package) -> Vec<(PathBuf, PathBuf)> {
    let folder = tree.root.join("patches");
    let old_stem = patch_stem(&old.name, &old.vars);
    let new_stem = patch_stem(&new.name, &new.vars);

    let mut paths = Vec::new();
    for name in &tree.patch_names {
        if let Some(ending) = name.strip_prefix(&old_stem)
            && ending.trim_start_matches("_pre").starts_with(".local")
            && ending.ends_with(".patch")
        {
            paths.push((
                folder.join(name),
                folder.join(format!("{new_stem}{ending}")),
            ));
        }
    }
    paths
}

/// The files that a link in `patches/` leads to, or that a recipe still names.
fn needed_under_their_names(tree: &Tree) -> Result<HashSet<PathBuf>> {
    let folder = tree.root.join("patches");

    let mut needed = HashSet::new();
    for link in fs::find(&folder, |_, kind| kind.is_symlink())? {
        let link = folder.join(link);
        let target = link.with_file_name(link.read_link()?);
        needed.insert(fs::resolve_parent(&target));
    }
    for package in tree.packages.values() {
        let extras = tree.extra_patches(&package.vars);
        needed.extend(extras.iter().map(|patch| fs::resolve_parent(patch)));
    }
    Ok(needed)
}
