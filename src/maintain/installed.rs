//! Looks up installed packages by the names that a user types.

use crate::prefix::Prefix;
use crate::recipe::Tree;
use crate::recipe::names::is_package_name;
use anyhow::{Result, bail};
use std::path::PathBuf;

/// Takes names that are separate or joined by commas, or `ALL`. Each must be installed, whether
/// the tree still has its recipe or not.
pub fn find(tree: &Tree, prefix: &Prefix, lists: &[String]) -> Result<Vec<String>> {
    if lists.iter().any(|list| list == "ALL") {
        return prefix.installed_names();
    }

    let mut names = Vec::new();
    for name in lists.iter().flat_map(|list| list.split(',')) {
        if !is_package_name(name) || !prefix.has(name) {
            // Fails with a spelling suggestion if the tree does not have the name either.
            tree.find(name)?;
            let prefix_dir = tree.settings.prefix.display();
            bail!("{name} is not installed in {prefix_dir}");
        }
        names.push(name.to_owned());
    }
    Ok(names)
}

/// As [`find`], but no name at all means every installed package.
pub fn find_or_all(tree: &Tree, prefix: &Prefix, lists: &[String]) -> Result<Vec<String>> {
    if lists.is_empty() {
        prefix.installed_names()
    } else {
        find(tree, prefix, lists)
    }
}

/// The absolute paths of all that a package installed, less its directories.
pub fn files(prefix: &Prefix, name: &str) -> Result<Vec<PathBuf>> {
    let Some(record) = prefix.record(name)? else {
        return Ok(Vec::new());
    };

    let entries = record.entries.iter();
    let files = entries.filter(|entry| !entry.content.is_dir());
    Ok(files.map(|file| prefix.root.join(&file.path)).collect())
}
