//! `update-plist`: brings a package's packing list into line with its files.

use crate::checks::packing_list::{self, ListVariables};
use crate::prefix::Prefix;
use crate::prefix::stage::Stage;
use crate::recipe::{Package, Tree, Var};
use crate::{fs, text};
use anyhow::Result;
use std::collections::BTreeSet;
use std::path::PathBuf;

/// Rewrites the packing list, and returns its path.
pub fn write(tree: &Tree, prefix: &Prefix, package: &Package) -> Result<PathBuf> {
    let path = packing_list::path(tree, package);
    let old_list = text::read_or_empty(&path)?;
    let files = package_files(tree, prefix, package)?;

    fs::write_atomic(
        &path,
        packing_list::update(&old_list, &ListVariables::of(package), &files),
    )?;
    Ok(path)
}

/// The package's files, from the stage or else from the record. The stage is preferred, since
/// `--strict` may have kept the package out of the prefix.
fn package_files(tree: &Tree, prefix: &Prefix, package: &Package) -> Result<BTreeSet<String>> {
    let staging_dir = package.vars.path(Var::DESTDIR);
    if fs::has_entries(&staging_dir) {
        let stage = Stage::scan(&staging_dir, &tree.settings.prefix)?;
        return Ok(packing_list::staged(&stage));
    }

    let mut files = BTreeSet::new();
    for item in prefix.contents(&package.name)? {
        if !item.entry.content.is_dir() {
            files.insert(item.entry.path.to_string_lossy().into_owned());
        }
    }
    Ok(files)
}
