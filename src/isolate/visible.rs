//! Which packages an isolated build can see.

use crate::graph;
use crate::recipe::package::Phase;
use crate::recipe::{PackageId, Tree};
use crate::state::group_dependencies;
use std::collections::HashSet;

/// The package's dependencies, direct or not, and the groups that any of their groups depends on.
/// Each comes after its own dependencies.
pub fn visible_packages(tree: &Tree, id: PackageId) -> Vec<PackageId> {
    let mut seen_phases = HashSet::new();
    let needed = |other: PackageId| -> Vec<PackageId> {
        let package = &tree[other];
        if package.disabled {
            return Vec::new();
        }

        // All the packages of a phase follow the same others, so one of them speaks for the rest.
        let mut needed = Vec::new();
        if seen_phases.insert((&package.group, &package.phase)) {
            needed = earlier_packages(tree, other);
        }
        needed.extend(package.needed());
        needed
    };

    let mut visible = graph::depth_first([id], needed).post_order;
    let own_versions: HashSet<PackageId> = tree.rivals(id).into_iter().chain([id]).collect();
    visible.retain(|other| !own_versions.contains(other));
    visible
}

/// What comes before a package without being named by it: the groups in its `GROUP_DEPENDS`, and
/// the lower ranks of its own group.
fn earlier_packages(tree: &Tree, id: PackageId) -> Vec<PackageId> {
    let package = &tree[id];

    let mut groups = group_dependencies::needed_by(tree, package);
    if let Phase { order: Some(_), .. } = package.phase {
        groups.extend(tree.groups.get(&package.group));
    }

    let mut earlier = Vec::new();
    for group in groups {
        earlier.extend(group_dependencies::members_before(
            tree,
            group,
            &package.phase,
        ));
    }
    earlier.sort_by_key(|&other| (&tree[other].phase, other));
    earlier
}
