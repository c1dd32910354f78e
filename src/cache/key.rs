//! A package's cache key: a digest of all that could change its staged files.
//!
//! The fields and their order are a stored format. To change them makes every entry a miss.

use crate::digest::Fields;
use crate::graph;
use crate::recipe::settings::host_triplet;
use crate::recipe::{Package, PackageId, Tree, Var};
use crate::state::StatusChecker;
use anyhow::Result;

/// `fingerprint` stands for the recipe, its sources and its declared dependencies, and `toolchain`
/// for the installed tools.
pub fn compute(
    tree: &Tree,
    checker: &StatusChecker,
    package: &Package,
    fingerprint: &str,
    toolchain: &str,
) -> Result<String> {
    let mut fields = Fields::default();
    fields
        .add("crossmill cache 1")
        .add(&package.name)
        .add(fingerprint)
        .add(toolchain)
        .add(host_triplet())
        .add(&tree.settings.target)
        .add(package.vars.get(Var::PREFIX))
        .add(tree.settings.prefix.as_os_str().as_encoded_bytes());

    for dependency in group_dependencies(tree, package) {
        fields.add(checker.fingerprinter.outputs.of(dependency)?);
    }
    Ok(fields.finish())
}

/// What a group depends on is a dependency of all its packages, though none of them says so.
fn group_dependencies(tree: &Tree, package: &Package) -> Vec<PackageId> {
    let own_group = package.group.as_str();
    let mut group_names = graph::reachable([own_group], |name| needed_groups(tree, name));
    group_names.shift_remove(own_group);

    let mut dependencies = Vec::new();
    for name in group_names {
        let Some(group) = tree.groups.get(name) else {
            continue;
        };
        for member in &group.members {
            if let Some(id) = tree.packages.get_index_of(member)
                && tree[id].phase < package.phase
            {
                dependencies.push(id);
            }
        }
    }
    dependencies
}

fn needed_groups<'a>(tree: &'a Tree, name: &str) -> Vec<&'a str> {
    match tree.groups.get(name) {
        Some(group) => group.depends.iter().map(String::as_str).collect(),
        None => Vec::new(),
    }
}
