//! Selects the packages and files for a distribution that holds many packages.

use crate::prefix::Prefix;
use crate::prefix::record::{Entry, RecordHeader};
use crate::recipe::{BuildType, Tree};
use anyhow::Result;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

/// Files, links and directories, by their paths in the distribution.
pub type ItemsByPath = BTreeMap<PathBuf, TargetFile>;

/// One file, link or directory of a distribution.
#[derive(Clone)]
pub struct TargetFile {
    /// The package that installed the file. For a compiler's DLL, the package that imports it.
    pub package: String,
    pub entry: Entry,
    /// Where a file's bytes are.
    pub source: PathBuf,
}

/// A distribution that has been written.
pub struct Distribution {
    pub path: PathBuf,
    /// Warnings about files that will not work as they do in the prefix.
    pub warnings: Vec<String>,
}

/// The installed `native` packages of a cross build, and otherwise all installed packages.
/// A package that has been disabled since it was installed is left out.
pub fn packages_for_target(tree: &Tree, prefix: &Prefix) -> Result<Vec<Arc<RecordHeader>>> {
    let mut headers: Vec<Arc<RecordHeader>> = prefix.headers()?.into_values().collect();
    let is_native = |header: &Arc<RecordHeader>| header.build_type == BuildType::Native;

    if tree.settings.is_cross() && headers.iter().any(is_native) {
        headers.retain(is_native);
    }
    headers.retain(|header| {
        let package = tree.packages.get(&header.name);
        !package.is_some_and(|package| package.disabled)
    });
    Ok(headers)
}

/// The files of all these packages. Where several have one path, the file that the prefix holds at
/// that path is taken.
pub fn merged_contents<'a>(
    prefix: &Prefix,
    names: impl IntoIterator<Item = &'a str>,
) -> Result<ItemsByPath> {
    let mut items = ItemsByPath::new();
    for name in names {
        for item in prefix.contents(name)? {
            let path = item.entry.path.clone();
            let is_in_place = item.source.ends_with(&path);
            if is_in_place || !items.contains_key(&path) {
                let file = TargetFile {
                    package: name.into(),
                    entry: item.entry,
                    source: item.source,
                };
                items.insert(path, file);
            }
        }
    }
    Ok(items)
}
