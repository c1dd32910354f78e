//! Selects the packages and files for a distribution that holds many packages.

use crate::prefix::record::RecordHeader;
use crate::prefix::{DeliveredFile, Prefix};
use crate::recipe::{BuildType, Tree};
use anyhow::Result;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

/// Files, links and directories, by their paths in the distribution.
pub type ItemsByPath = BTreeMap<PathBuf, DeliveredFile>;

/// The installed packages that run on the target; all of them where there is no such distinction.
pub fn packages_for_target(tree: &Tree, prefix: &Prefix) -> Result<Vec<Arc<RecordHeader>>> {
    let mut headers: Vec<Arc<RecordHeader>> = prefix.headers()?.into_values().collect();
    let is_native = |header: &Arc<RecordHeader>| header.build_type == BuildType::Native;

    if tree.settings.is_cross() && headers.iter().any(is_native) {
        headers.retain(is_native);
    }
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
            let path = &item.entry.path;
            let is_in_place = item.source.ends_with(path);
            if is_in_place || !items.contains_key(path) {
                items.insert(path.clone(), item);
            }
        }
    }
    Ok(items)
}
