//! Things that leave the machine: ZIP, RPM and ROCK packages, cache entries, a bill of materials, and jobs for
//! other engines.

pub mod minipix;
pub mod rock;
pub mod rpm;
pub mod sbom;
pub mod zip;

use crate::prefix::record::RecordHeader;
use crate::prefix::{Item, Prefix};
use crate::recipe::{BuildType, Tree};
use anyhow::Result;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

/// The installed packages that run on the target; all of them where there is no such distinction.
fn for_target(tree: &Tree, prefix: &Prefix) -> Result<Vec<Arc<RecordHeader>>> {
    let all: Vec<Arc<RecordHeader>> = prefix.headers()?.into_values().collect();
    let is_native = |header: &Arc<RecordHeader>| header.build_type == BuildType::Native;
    let picks = tree.settings.is_cross() && all.iter().any(is_native);
    Ok(all
        .into_iter()
        .filter(|header| !picks || is_native(header))
        .collect())
}

/// The packages' files by path. Where several have one, it is the file that the prefix holds.
fn merged<'a>(
    prefix: &Prefix,
    names: impl IntoIterator<Item = &'a str>,
) -> Result<BTreeMap<PathBuf, Item>> {
    let mut items: BTreeMap<PathBuf, Item> = BTreeMap::new();
    for name in names {
        for item in prefix.contents(name)? {
            if !items.contains_key(&item.entry.path) || item.source.ends_with(&item.entry.path) {
                items.insert(item.entry.path.clone(), item);
            }
        }
    }
    Ok(items)
}

/// The time that members of an archive carry.
fn stamp() -> u64 {
    crate::time::source_date_epoch().unwrap_or(crate::time::now() as u64)
}
