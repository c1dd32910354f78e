//! Removes all that builds have left in a prefix, for `-C prefix`.

use crate::fs;
use crate::prefix::Prefix;
use crate::recipe::{Package, StepSet, Tree};
use crate::state::edits::EditGuard;
use crate::state::stamps::{START, StepStamps};
use anyhow::Result;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// The variables in which a checkout lists further names to remove. Its hooks write files straight
/// into the prefix, and these have no record.
const LIST_VARIABLES: [&str; 2] = ["DEFAULT_CLEAR_PREFIX_PATHS", "DEFAULT_CLEAR_PREFIX_DIRS"];

pub fn wipe_prefix(tree: &Tree, prefix: &Prefix) -> Result<()> {
    // Paths that no record names are removed only where a build has left its log and stamps.
    let was_built_in = tree.settings.store.build_log().is_file()
        && tree
            .packages
            .values()
            .any(|package| stamps(tree, package).has(START));

    let mut listed = Vec::new();
    if was_built_in {
        listed = unrecorded_paths(tree, prefix);
    }

    let guards = open_guards(tree)?;
    for package in tree.packages.values() {
        stamps(tree, package).clear(StepSet::ALL)?;
    }
    uninstall_all(prefix, &listed)?;

    let mut to_remove = Vec::new();
    for package in tree.packages.values() {
        to_remove.extend(work_files(tree, package));
    }
    let store = &tree.settings.store;
    to_remove.extend(store.state_files(|name| tree.packages.contains_key(name))?);
    to_remove.extend(store.build_state());
    to_remove.extend(listed);

    for path in to_remove {
        fs::remove(&path)?;
    }
    for guard in guards {
        guard.close_with_warnings()?;
    }
    Ok(())
}

/// Opens a guard for each directory in the work directory, since a tree may list the whole work
/// directory for removal.
fn open_guards(tree: &Tree) -> Result<Vec<EditGuard<'_>>> {
    let mut guards = Vec::new();
    let mut guarded = HashSet::new();
    for package in tree.packages.values() {
        if guarded.insert(package.vars.base_dir()) {
            guards.push(EditGuard::open(tree, package)?);
        }
    }

    for dir in fs::list(&tree.settings.work_dir)? {
        if fs::is_real_dir(&dir) && !guarded.contains(dir.as_path()) {
            guards.push(EditGuard::open_left_behind(tree, &dir)?);
        }
    }
    Ok(guards)
}

fn stamps<'a>(tree: &'a Tree, package: &'a Package) -> StepStamps<'a> {
    StepStamps::new(&tree.settings.store, &package.name)
}

/// Removes every package. A failure is only a warning. The user's changed files below the `listed`
/// paths are saved, since those paths are removed next.
fn uninstall_all(prefix: &Prefix, listed: &[PathBuf]) -> Result<()> {
    for name in prefix.installed_names()? {
        let changed = match prefix.remove_unchanged(&name, &mut |_| {}) {
            Ok(changed) => changed,
            Err(error) => {
                log::warn!("{name}: {error:#}");
                continue;
            }
        };
        for warning in prefix.keep_or_save(&name, changed, listed)? {
            log::warn!("{name}: {warning}");
        }
    }
    Ok(())
}

/// The package's log, and its base directory if a build made that in the work directory.
fn work_files(tree: &Tree, package: &Package) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    let base_dir = package.vars.base_dir();
    let was_started = stamps(tree, package).has(START);
    if was_started && fs::ensure_below(base_dir, &tree.settings.work_dir).is_ok() {
        paths.push(base_dir.to_owned());
    }
    paths.push(tree.settings.store.package_log(&package.name));
    paths
}

/// What the tree lists for removal, and the distributions.
fn unrecorded_paths(tree: &Tree, prefix: &Prefix) -> Vec<PathBuf> {
    let settings = &tree.settings;
    let mut paths = Vec::new();
    for variable in LIST_VARIABLES {
        for name in tree.scope.words(variable) {
            paths.push(settings.prefix.join(name));
        }
    }
    paths.push(settings.prefix_rpm.clone());
    paths.push(settings.prefix_minipix.clone());

    paths.retain(|path| is_safe_to_remove(tree, prefix, path));
    paths
}

/// Whether the path lies in the prefix, and holds neither the store, nor the downloads, nor the
/// tree.
fn is_safe_to_remove(tree: &Tree, prefix: &Prefix, path: &Path) -> bool {
    let real = fs::resolve_parent(path);
    let to_keep = [
        tree.settings.store.root(),
        &tree.settings.download_dir,
        &tree.root,
    ];
    let holds_one_to_keep = to_keep
        .iter()
        .any(|kept| fs::resolve(kept).starts_with(&real));
    real.starts_with(&prefix.root) && !holds_one_to_keep
}
