//! `upgrade`: takes a package's recipe to another version.
//!
//! `version_edits` works out the new text of the recipe. The tree is loaded once with that text,
//! and put back at once, so that it is unchanged while `new_source` downloads and unpacks. Only
//! then are version, digests and `patch_files` changed, all through `tree_changes`, which undoes
//! them after a failure. Last, the patches are tried on the new source.

mod new_source;
mod patch_files;
mod request;
mod tree_changes;
mod version_edits;

pub use new_source::PatchProblem;
pub use patch_files::MovedPatch;
pub use request::UpgradeRequest;

use super::checksums;
use crate::recipe::formats::RecipeEdit;
use crate::recipe::source::Location;
use crate::recipe::{self, Package, Tree};
use crate::source::Fetcher;
use crate::source::http::NetworkMode;
use anyhow::{Context, Result, ensure};
use new_source::NewSource;
use std::collections::BTreeSet;
use std::path::PathBuf;
use tree_changes::TreeChanges;

/// What `upgrade` has done.
pub struct Upgrade {
    /// The packages whose source has changed, since they share the version's variable.
    pub packages: Vec<String>,
    pub edited_files: BTreeSet<PathBuf>,
    pub moved_patches: Vec<MovedPatch>,
    pub patch_problems: Vec<PatchProblem>,
}

pub fn upgrade(old_tree: &Tree, request: &UpgradeRequest) -> Result<Upgrade> {
    let edits = version_edits::work_out(old_tree, request)?;
    let preview = load_with_edits(old_tree, &edits)?;
    check_takes_effect(old_tree, &preview, request)?;

    let packages = changed_packages(old_tree, &preview)?;
    let fetcher = Fetcher::new(&preview, request.network_mode)?;
    let mut sources = Vec::new();
    for name in &packages {
        sources.push(NewSource::fetch(
            &preview,
            &fetcher,
            &preview.packages[name],
        )?);
    }

    let mut changes = TreeChanges::default();
    changes.write_all(&edits)?;
    let moved_patches = patch_files::rename(old_tree, &preview, &packages, &mut changes)?;
    let new_tree = write_digests(old_tree, &packages, &mut changes)?;

    let mut patch_problems = Vec::new();
    for (name, source) in packages.iter().zip(&sources) {
        patch_problems.extend(source.try_patches(&new_tree, &new_tree.packages[name])?);
    }

    Ok(Upgrade {
        packages,
        edited_files: changes.keep(),
        moved_patches,
        patch_problems,
    })
}

fn reload(tree: &Tree) -> Result<Tree> {
    recipe::load(tree.request.clone()).context("the changed recipe does not load")
}

/// The tree as it would be after the edits. Its files are left as they were.
fn load_with_edits(tree: &Tree, edits: &[RecipeEdit]) -> Result<Tree> {
    let mut changes = TreeChanges::default();
    changes.write_all(edits)?;
    reload(tree)
}

/// Fails unless the edited tree has the new version. A recipe is shell code, so only loading it
/// shows that.
fn check_takes_effect(old_tree: &Tree, new_tree: &Tree, request: &UpgradeRequest) -> Result<()> {
    let old = request.package;
    let new = new_tree.packages.get(&old.name);
    let new = new.context("the changed recipe no longer declares it")?;

    ensure!(
        old.version().is_empty() || new.version() == request.new_version,
        "its VERSION is not written out in its recipe; change it there, and run `checksum {}`",
        old.name
    );
    ensure!(
        locations(old_tree, old)? != locations(new_tree, new)?,
        "its source does not depend on its version; change the URL, and run `checksum {}`",
        old.name
    );
    Ok(())
}

fn locations(tree: &Tree, package: &Package) -> Result<Vec<Location>> {
    let sources = tree.sources(package, &package.vars)?;
    Ok(sources.into_iter().map(|source| source.location).collect())
}

/// The names of the packages that have another version or source in the new tree.
fn changed_packages(old_tree: &Tree, new_tree: &Tree) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for (name, new) in &new_tree.packages {
        let old = old_tree.packages.get(name);
        let old = old.with_context(|| format!("the changed recipe declares {name} too"))?;

        let has_moved = locations(old_tree, old).ok() != locations(new_tree, new).ok();
        if has_moved || old.version() != new.version() {
            names.push(name.clone());
        }
    }
    Ok(names)
}

/// Writes the digests of the downloaded sources into the recipes. Returns the reloaded tree.
fn write_digests(old_tree: &Tree, packages: &[String], changes: &mut TreeChanges) -> Result<Tree> {
    let mut tree = reload(old_tree)?;
    for name in packages {
        let fetcher = Fetcher::new(&tree, NetworkMode::Offline)?;
        if let Some(edit) = checksums::work_out_edit(&tree, &fetcher, &tree.packages[name])? {
            changes.write_all(&[edit])?;
            // The next package may share this digest's variable or file.
            tree = reload(old_tree)?;
        }
    }
    Ok(tree)
}
