//! Finds the packages that own a path, without holding every record in memory.

use super::Prefix;
use super::record::Entry;
use super::records::MergeState;
use anyhow::Result;
use indexmap::IndexSet;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

pub type Owners = HashMap<PathBuf, Vec<(String, Entry)>>;

pub fn hash(path: &Path) -> u64 {
    let mut hasher = DefaultHasher::new();
    path.hash(&mut hasher);
    hasher.finish()
}

/// Pairs of a path's hash and a package.
#[derive(Default)]
pub struct Index {
    names: IndexSet<String>,
    pairs: BTreeSet<(u64, usize)>,
}

impl Index {
    pub fn add(&mut self, name: &str, entries: &[Entry]) {
        let (package, _) = self.names.insert_full(name.into());
        self.pairs
            .extend(entries.iter().map(|entry| (hash(&entry.path), package)));
    }

    pub fn remove(&mut self, name: &str, entries: &[Entry]) {
        if let Some(package) = self.names.get_index_of(name) {
            for entry in entries {
                self.pairs.remove(&(hash(&entry.path), package));
            }
        }
    }

    pub fn candidates(&self, path: &Path) -> impl Iterator<Item = &str> {
        let hash = hash(path);
        self.pairs
            .range((hash, 0)..=(hash, usize::MAX))
            .map(|(_, package)| self.names[*package].as_str())
    }
}

impl Prefix {
    pub(crate) fn index<'a>(&self, merge_state: &'a mut MergeState) -> Result<&'a mut Index> {
        if merge_state.index.is_none() {
            let mut index = Index::default();
            for name in self.names()? {
                index.add(
                    &name,
                    &self
                        .record_if_whole(&name)?
                        .map(|record| record.entries)
                        .unwrap_or_default(),
                );
            }
            merge_state.index = Some(index);
        }
        Ok(merge_state.index.get_or_insert_default())
    }

    /// The owners of each path, `except` one package.
    pub(crate) fn owners_in(
        &self,
        merge_state: &mut MergeState,
        paths: &HashSet<&Path>,
        except: &str,
    ) -> Result<Owners> {
        let mut owners = Owners::new();
        if paths.is_empty() {
            return Ok(owners);
        }
        let index = self.index(merge_state)?;
        let names: BTreeSet<&str> = paths
            .iter()
            .flat_map(|path| index.candidates(path))
            .filter(|name| *name != except)
            .collect();
        for name in names {
            let entries = self
                .record_if_whole(name)?
                .into_iter()
                .flat_map(|record| record.entries);
            for entry in entries.filter(|entry| paths.contains(entry.path.as_path())) {
                owners
                    .entry(entry.path.clone())
                    .or_default()
                    .push((name.into(), entry));
            }
        }
        Ok(owners)
    }

    pub fn owners(&self, paths: &HashSet<&Path>) -> Result<Owners> {
        self.owners_in(&mut self.lock_exclusive().1, paths, "")
    }
}
