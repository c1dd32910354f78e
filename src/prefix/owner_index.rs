//! An index from paths to the packages that may own them, far smaller than the records.

use super::libraries::LibraryIndex;
use super::record::Entry;
use indexmap::IndexSet;
use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

/// A path's hash, for sets of very many paths in memory. It is never stored.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct PathHash(u64);

impl PathHash {
    pub fn of(path: &Path) -> Self {
        let mut hasher = DefaultHasher::new();
        path.hash(&mut hasher);
        Self(hasher.finish())
    }
}

#[derive(Default)]
pub(super) struct OwnerIndex {
    packages: IndexSet<String>,
    /// Each path with each of its owners, as a position in `packages`.
    claims: BTreeSet<(PathHash, usize)>,
    pub libraries: LibraryIndex,
}

impl OwnerIndex {
    pub fn add(&mut self, package: &str, entries: &[Entry]) {
        self.libraries.add(package, entries);

        let (position, _) = self.packages.insert_full(package.into());
        for entry in entries {
            self.claims.insert((PathHash::of(&entry.path), position));
        }
    }

    pub fn remove(&mut self, package: &str, entries: &[Entry]) {
        self.libraries.remove(package, entries);

        let Some(position) = self.packages.get_index_of(package) else {
            return;
        };
        for entry in entries {
            self.claims.remove(&(PathHash::of(&entry.path), position));
        }
    }

    /// Every package that owns the path, and any that owns another path of the same hash.
    pub fn candidates(&self, path: &Path) -> impl Iterator<Item = &str> {
        let hash = PathHash::of(path);
        let claims = self.claims.range((hash, 0)..=(hash, usize::MAX));
        claims.map(|(_, position)| self.packages[*position].as_str())
    }

    pub fn is_owned(&self, path: &Path) -> bool {
        self.candidates(path).next().is_some()
    }

    pub fn has_owner_besides(&self, package: &str, path: &Path) -> bool {
        self.candidates(path).any(|owner| owner != package)
    }
}
