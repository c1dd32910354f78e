//! An installed package's files as it delivered them, for whatever ships them elsewhere.

use super::Prefix;
use super::record::{Content, Entry};
use crate::fs;
use anyhow::{Context, Result};
use std::path::PathBuf;

#[derive(Clone, Debug)]
pub struct Item {
    /// Its path is relative to the package's own prefix.
    pub entry: Entry,
    /// Where a file's bytes are.
    pub source: PathBuf,
}

impl Prefix {
    /// Sorted. What a package installed for the host's use, outside its own prefix, is left out.
    pub fn contents(&self, name: &str) -> Result<Vec<Item>> {
        let record = self
            .record(name)?
            .with_context(|| format!("{name} is not installed"))?;
        let own = fs::resolve(&record.header.prefix);
        let mut items = Vec::new();
        for entry in record.entries {
            let installed = self.root.join(&entry.path);
            let Some(path) = installed
                .strip_prefix(&own)
                .ok()
                .filter(|path| path.file_name().is_some())
                .map(PathBuf::from)
            else {
                continue;
            };
            let source = match &entry.content {
                Content::File { sha256, .. } if self.shadow_path(sha256).exists() => {
                    self.shadow_path(sha256)
                }
                _ if entry.config => fs::with_suffix(&installed, ".sample"),
                _ => installed,
            };
            items.push(Item {
                entry: Entry { path, ..entry },
                source,
            });
        }
        items.sort_by(|a, b| a.entry.path.cmp(&b.entry.path));
        Ok(items)
    }
}
