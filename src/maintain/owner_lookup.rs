//! `owner`: finds the packages that installed a path.

use crate::fs;
use crate::prefix::Prefix;
use crate::recipe::Tree;
use anyhow::Result;
use serde::Serialize;
use std::collections::HashSet;
use std::path::Path;

/// A path, as the user typed it, and the packages that installed it.
#[derive(Serialize)]
pub struct PathOwnership {
    pub path: String,
    pub owners: Vec<String>,
}

/// A relative path is tried from the current directory, the prefix and the native prefix. The
/// first of these that leads to an installed file counts. An absolute path may be one on the target.
pub fn look_up(tree: &Tree, prefix: &Prefix, path: &Path) -> Result<PathOwnership> {
    let current_dir = std::env::current_dir()?;
    let bases = [&current_dir, &prefix.root, &tree.settings.prefix_native];
    let absolute = bases.map(|base| fs::resolve_parent(&base.join(path)));
    let candidates = absolute.each_ref().map(|path| prefix.relative(path));

    let found = prefix.find_owners(&HashSet::from(candidates))?;
    let first_owned = candidates.iter().find(|path| !found.of(path).is_empty());
    let owners = first_owned.map(|path| found.of(path)).unwrap_or_default();

    let mut owners: Vec<String> = owners.iter().map(|owner| owner.package.clone()).collect();
    if owners.is_empty() && path.is_absolute() {
        owners = prefix.owners_on_target(tree, path)?;
    }

    Ok(PathOwnership {
        path: path.display().to_string(),
        owners,
    })
}
