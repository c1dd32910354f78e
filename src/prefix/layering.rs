//! The order of the packages that install to one path, and the copies of their covered files.

use super::owners::Owner;
use super::record::{Content, Entry};
use super::records::Prefix;
use super::write;
use crate::{fs, graph};
use anyhow::Result;
use std::collections::{HashMap, HashSet};
use std::path::Path;

impl Prefix {
    /// The owner whose file belongs at the path: the package that was installed last.
    pub(super) fn topmost<'a>(&self, owners: &'a [Owner]) -> Option<&'a Owner> {
        owners.iter().max_by_key(|owner| {
            let header = self.header(&owner.package).ok().flatten();
            let installed_at = header.map(|header| header.installed_at);
            // The record's time breaks ties, since the records of older releases all have the same
            // `installed_at`.
            (installed_at, self.recorded_at(&owner.package))
        })
    }

    /// The installed packages that were built with `package`, directly or not.
    pub fn built_on(&self, package: &str) -> HashSet<String> {
        let names = self.installed_names().unwrap_or_default();
        let readable = names.iter().filter_map(|name| self.header(name).ok()?);
        let headers: Vec<_> = readable.collect();

        let mut dependants: HashMap<&str, Vec<&str>> = HashMap::new();
        for header in &headers {
            for dependency in &header.built_with {
                let known = dependants.entry(&dependency.name).or_default();
                known.push(&header.name);
            }
        }

        let reached = graph::reachable([package], |name| {
            dependants.get(name).cloned().unwrap_or_default()
        });
        reached.into_iter().skip(1).map(String::from).collect()
    }

    /// Stores a copy of the covered file at `from`, which `entry` describes, for when it is
    /// uncovered. Only regular files need a copy: anything else can be made again from its owner's
    /// record.
    pub(super) fn keep_covered(&self, entry: &Entry, from: &Path) -> Result<()> {
        let Content::File { sha256, .. } = &entry.content else {
            return Ok(());
        };
        let copy = self.store.covered_file(sha256);
        if copy.exists() {
            return Ok(());
        }

        fs::mkdirs_for(&copy)?;
        write::replace(entry, from, &copy)
    }
}
