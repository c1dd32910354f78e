//! Which packages an isolated build can see.

use crate::graph;
use crate::recipe::package::Phase;
use crate::recipe::{PackageId, Tree};
use crate::state::group_dependencies;
use std::collections::HashSet;

/// The package's dependencies, direct or not, and the packages of every group that their groups
/// depend on. Each package comes after its own dependencies.
pub fn visible_packages(tree: &Tree, id: PackageId) -> Vec<PackageId> {
    let mut seen_phases = HashSet::new();
    let needed = |other: PackageId| -> Vec<PackageId> {
        let package = &tree[other];
        if package.disabled {
            return Vec::new();
        }

        // All packages of a phase have the same earlier packages, so these are added once for each
        // phase.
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

/// The packages that are built before a package although it does not name them: the groups in its
/// `GROUP_DEPENDS`, and the earlier phases of its own group.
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
