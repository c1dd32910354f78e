//! Digests what a package and its dependencies have installed. That digest is an input of every
//! package that depends on it.

use crate::digest::Fields;
use crate::graph;
use crate::prefix::Prefix;
use crate::recipe::package::DependencyKind;
use crate::recipe::{PackageId, Tree};
use crate::store::Stored;
use crate::sync::lock;
use anyhow::Result;
use std::collections::HashMap;
use std::sync::Mutex;

/// The digest of each package's output, worked out once.
///
/// Indirect dependencies count too, because a static library reaches a program through packages
/// whose own output does not change.
pub struct OutputDigests<'a> {
    tree: &'a Tree,
    prefix: &'a Prefix,
    known: Mutex<HashMap<PackageId, String>>,
}

impl<'a> OutputDigests<'a> {
    pub(super) fn new(tree: &'a Tree, prefix: &'a Prefix) -> Self {
        Self {
            tree,
            prefix,
            known: Mutex::default(),
        }
    }

    /// The digest of what the package and all that it needs have installed.
    pub fn of(&self, id: PackageId) -> Result<String> {
        if let Some(digest) = lock(&self.known).get(&id) {
            return Ok(digest.clone());
        }

        // Read the header before taking the lock, so that other threads can continue. The prefix
        // caches it, and an error is reported below.
        let _ = self.prefix.header(&self.tree[id].name);

        let mut known = lock(&self.known);
        let walk = graph::depth_first([id], |package| {
            build_dependencies(self.tree, package).filter(|other| !known.contains_key(other))
        });
        for package in walk.post_order {
            let digest = self.digest(package, &known)?;
            known.insert(package, digest);
        }
        Ok(known[&id].clone())
    }

    /// Forgets every digest. Call it between planning and building, since a digest is only right
    /// until its package is installed again.
    pub fn forget(&self) {
        lock(&self.known).clear();
    }

    /// The digest of one package. `known` must have the digests of its dependencies.
    fn digest(&self, id: PackageId, known: &HashMap<PackageId, String>) -> Result<String> {
        let header = Stored::classify(self.prefix.header(&self.tree[id].name))?.present();
        let own_output = header.as_ref().map_or("", |header| &header.output);
        Ok(combine(self.tree, id, own_output, known))
    }
}

/// Joins a package's own output to the digests of its dependencies, which `known` must have.
pub(super) fn combine(
    tree: &Tree,
    id: PackageId,
    own_output: &str,
    known: &HashMap<PackageId, String>,
) -> String {
    let dependencies = build_dependencies(tree, id);
    let mut their_digests: Vec<&String> = dependencies.map(|other| &known[&other]).collect();
    their_digests.sort_unstable();

    let mut fields = Fields::default();
    fields.add(own_output);
    for digest in their_digests {
        fields.add(digest);
    }
    fields.finish()
}

/// The direct dependencies whose files can reach the package's output.
pub fn build_dependencies(tree: &Tree, id: PackageId) -> impl Iterator<Item = PackageId> {
    tree[id]
        .needs
        .iter()
        .filter(|(other, kind)| *kind != DependencyKind::Test && !tree[*other].disabled)
        .map(|(other, _)| *other)
        .filter(move |other| tree[id].extras.assumed_tools != Some(&tree[*other].name))
}
