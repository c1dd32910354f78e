//! Finds the packages that own a path, without holding every record in memory.

use super::libraries::InstalledLibrary;
use super::merge_state::MergeState;
use super::owner_index::OwnerIndex;
use super::record::{Content, Entry};
use super::records::Prefix;
use crate::sync::lock;
use anyhow::Result;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

/// A package whose record lists a path.
pub struct Owner {
    pub package: String,
    /// What that package installed there.
    pub entry: Entry,
}

/// The owners of the paths that were asked about.
#[derive(Default)]
pub struct Owners {
    by_path: HashMap<PathBuf, Vec<Owner>>,
}

impl Owners {
    /// The path's owners, in the order of their names.
    pub fn of(&self, path: &Path) -> &[Owner] {
        self.by_path.get(path).map_or(&[], Vec::as_slice)
    }

    /// Whether one of the path's owners installed exactly `content` there.
    pub(super) fn installed(&self, path: &Path, content: &Content) -> bool {
        let owners = self.of(path);
        owners.iter().any(|owner| owner.entry.content == *content)
    }
}

impl Prefix {
    /// The owners of the given record paths.
    pub fn find_owners(&self, paths: &HashSet<&Path>) -> Result<Owners> {
        let mut access = self.lock_exclusive();
        self.read_owners(&mut access.state, paths, None)
    }

    /// Every installed version and form of a library: `z` finds `libz.so.1` and `libz.a`.
    pub fn libraries_with_stem(&self, stem: &str) -> Result<Vec<InstalledLibrary>> {
        let mut state = lock(&self.merge_state);
        Ok(self.owner_index(&mut state)?.libraries.with_stem(stem))
    }

    /// The file names of the libraries that this run's upgrades have removed, each with its
    /// package.
    pub fn dropped_libraries(&self) -> HashMap<String, String> {
        lock(&self.merge_state).dropped_libraries.clone()
    }

    /// The owners of each path, leaving out `package`.
    pub(super) fn other_owners(
        &self,
        state: &mut MergeState,
        package: &str,
        paths: &HashSet<&Path>,
    ) -> Result<Owners> {
        self.read_owners(state, paths, Some(package))
    }

    /// The owner index. The first call reads every record.
    pub(super) fn owner_index<'a>(&self, state: &'a mut MergeState) -> Result<&'a mut OwnerIndex> {
        let index = match state.owner_index.take() {
            Some(index) => index,
            None => self.build_owner_index()?,
        };
        Ok(state.owner_index.insert(index))
    }

    fn build_owner_index(&self) -> Result<OwnerIndex> {
        let mut index = OwnerIndex::default();
        for package in self.installed_names()? {
            if let Some(record) = self.record_if_whole(&package)? {
                index.add(&package, &record.entries);
            }
        }
        Ok(index)
    }

    /// The owners of the paths. It reads only the records that the index points to.
    fn read_owners(
        &self,
        state: &mut MergeState,
        paths: &HashSet<&Path>,
        except: Option<&str>,
    ) -> Result<Owners> {
        let mut owners = Owners::default();
        if paths.is_empty() {
            return Ok(owners);
        }

        let index = self.owner_index(state)?;
        let candidates: BTreeSet<&str> = paths
            .iter()
            .flat_map(|path| index.candidates(path))
            .filter(|package| Some(*package) != except)
            .collect();

        for package in candidates {
            let Some(record) = self.record_if_whole(package)? else {
                continue;
            };
            for entry in record.entries {
                if paths.contains(entry.path.as_path()) {
                    let of_path = owners.by_path.entry(entry.path.clone()).or_default();
                    let package = package.into();
                    of_path.push(Owner { package, entry });
                }
            }
        }
        Ok(owners)
    }
}
