//! An installed package's files as it delivered them, for whatever ships them elsewhere.

use super::record::{Content, Entry, SAMPLE_SUFFIX};
use super::records::Prefix;
use crate::fs;
use anyhow::{Context, Result};
use std::path::PathBuf;

/// One file, link or directory that a package delivered.
#[derive(Clone, Debug)]
pub struct DeliveredFile {
    /// Its path is relative to the package's own prefix.
    pub entry: Entry,
    /// Where a file's bytes are.
    pub source: PathBuf,
}

impl Prefix {
    /// The package's files, sorted. Files that it installed outside its own prefix, for the host's
    /// use, are left out.
    pub fn contents(&self, name: &str) -> Result<Vec<DeliveredFile>> {
        let record = self.record(name)?;
        let record = record.with_context(|| format!("{name} is not installed"))?;
        let own_prefix = fs::resolve(&record.header.prefix);

        let mut items = Vec::new();
        for mut entry in record.entries {
            let installed = self.root.join(&entry.path);
            let Ok(relative) = installed.strip_prefix(&own_prefix) else {
                continue;
            };
            let is_own_prefix_itself = relative.file_name().is_none();
            if is_own_prefix_itself {
                continue;
            }

            let source = self.delivered_copy(&entry);
            entry.path = relative.into();
            items.push(DeliveredFile { entry, source });
        }

        items.sort_by(|a, b| a.entry.path.cmp(&b.entry.path));
        Ok(items)
    }

    /// The path of the bytes that the package delivered. It is not the installed path if another
    /// package has covered the file, or if the user may have changed a configuration file.
    pub fn delivered_copy(&self, entry: &Entry) -> PathBuf {
        if let Content::File { sha256, .. } = &entry.content {
            let covered = self.store.covered_file(sha256);
            if covered.exists() {
                return covered;
            }
        }

        let installed = self.root.join(&entry.path);
        if entry.config {
            fs::with_suffix(&installed, SAMPLE_SUFFIX)
        } else {
            installed
        }
    }
}
