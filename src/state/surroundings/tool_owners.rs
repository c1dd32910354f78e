//! Remembers between runs which packages have installed tools and C libraries, so that a run need
//! not read every record to find out.

use crate::fs;
use crate::prefix::Prefix;
use crate::recipe::{PackageId, Tree};
use crate::store::{self, Stored, formats};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// The file names that show that a package installs a C library.
pub const C_LIBRARY_NAMES: [&str; 4] = ["libc.a", "libc.so", "libc.so.6", "libmsvcrt.a"];

/// The tools and C libraries of each package. Paths are encoded record paths.
#[derive(Default, Serialize, Deserialize)]
pub struct ToolOwners {
    /// The tools that have been asked about.
    tools: BTreeSet<String>,
    by_package: BTreeMap<String, OwnedTools>,
    #[serde(skip)]
    has_changed: bool,
}

#[derive(Serialize, Deserialize)]
struct OwnedTools {
    /// The output of the build whose record was read.
    output: String,
    paths: Vec<String>,
}

/// A tool or a C library, and a package whose record lists it.
pub struct OwnedFile {
    pub owner: PackageId,
    /// Its path, with the links in its parents resolved.
    pub path: PathBuf,
}

impl ToolOwners {
    /// Loads the cache. A missing or damaged file counts as empty.
    pub fn load(prefix: &Prefix) -> Self {
        let stored = formats::TOOL_OWNERS.load(&prefix.store.tool_owners());
        stored.ok().flatten().unwrap_or_default()
    }

    pub fn save(&self, prefix: &Prefix) -> Result<()> {
        if self.has_changed {
            formats::TOOL_OWNERS.save(&prefix.store.tool_owners(), self)?;
        }
        Ok(())
    }

    /// The owners of `tools`, of the tools that were asked about before, and of every C library.
    pub fn find(
        &mut self,
        tree: &Tree,
        prefix: &Prefix,
        tools: &[&Path],
    ) -> Result<Vec<OwnedFile>> {
        for tool in tools {
            if self.tools.insert(store::encode_path(prefix.relative(tool))) {
                self.by_package.clear();
            }
        }

        let mut files = Vec::new();
        for owner in tree.ids() {
            for path in self.paths_of(prefix, &tree[owner].name)? {
                let path = prefix.root.join(store::decode_path(path));
                files.push(OwnedFile { owner, path });
            }
        }
        Ok(files)
    }

    fn paths_of(&mut self, prefix: &Prefix, package: &str) -> Result<&[String]> {
        let Stored::Present(header) = Stored::classify(prefix.header(package))? else {
            return Ok(&[]);
        };

        let known = self.by_package.get(package);
        if known.is_none_or(|owned| owned.output != header.output) {
            let owned = OwnedTools {
                output: header.output.clone(),
                paths: self.read_record(prefix, package)?,
            };
            self.by_package.insert(package.into(), owned);
            self.has_changed = true;
        }
        Ok(&self.by_package[package].paths)
    }

    fn read_record(&self, prefix: &Prefix, package: &str) -> Result<Vec<String>> {
        let Some(record) = prefix.record_if_whole(package)? else {
            return Ok(Vec::new());
        };

        let mut paths = Vec::new();
        for entry in record.entries {
            let path = store::encode_path(&entry.path);
            if self.tools.contains(&path) || is_c_library(&entry.path) {
                paths.push(path);
            }
        }
        Ok(paths)
    }
}

pub fn is_c_library(path: &Path) -> bool {
    C_LIBRARY_NAMES.contains(&fs::file_name(path).as_str())
}
