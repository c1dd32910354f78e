//! Restores the stages of installed packages, for a distribution recipe that packs them.

use crate::fs::{self, Links};
use crate::prefix::Prefix;
use crate::recipe::{BuildType, Package, Tree, Var};
use anyhow::Result;

/// Fills each missing stage of the target's packages from their installed files.
pub fn restore_missing(tree: &Tree, prefix: &Prefix) -> Result<()> {
    for package in tree.packages.values() {
        let is_missing = !package.vars.path(Var::DESTDIR).exists();
        let is_native = package.vars.build_type() == BuildType::Native;
        if is_native && is_missing && prefix.has(&package.name) {
            restore(tree, prefix, package)?;
        }
    }
    Ok(())
}

/// Restores one stage atomically, since half a stage would be packed or installed.
pub(super) fn restore(tree: &Tree, prefix: &Prefix, package: &Package) -> Result<()> {
    let stage = package.vars.path(Var::DESTDIR);
    let work_dir = &tree.settings.work_dir;
    let own_prefix = fs::resolve(&package.vars.path(Var::PREFIX));
    let (Ok(below_prefix), true) = (
        own_prefix.strip_prefix(&prefix.root),
        stage.starts_with(work_dir),
    ) else {
        return Ok(());
    };

    let scratch = tempfile::TempDir::with_prefix_in(".restoring-", work_dir)?;
    let linked = scratch.path().join("linked");
    prefix.snapshot_package(&package.name, &linked)?;
    fs::mkdirs(&linked.join(below_prefix))?;

    // Copy the snapshot: it shares its files with the prefix, and a recipe may strip what it packs.
    let copy = scratch.path().join("copy");
    fs::copy(&linked.join(below_prefix), &copy, Links::Keep)?;
    fs::mkdirs_for(&stage)?;
    fs::rename(&copy, &stage)
}
