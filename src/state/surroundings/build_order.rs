//! One order of all the packages in a tree: that of a whole build with one job.
//!
//! No recipe declares its compiler, and the stages of a toolchain overwrite each other's files. So
//! a package counts for another only if it comes before it here, which allows no cycle.

use crate::graph;
use crate::recipe::package::Phase;
use crate::recipe::{PackageId, Tree};
use std::collections::HashMap;

pub struct BuildOrder<'a> {
    tree: &'a Tree,
    /// Every package, each after its dependencies.
    pub packages: Vec<PackageId>,
    /// Each package's position in `packages`.
    positions: Vec<usize>,
    /// The earliest phase in which each package can run: its own, or that of one that needs it.
    earliest_phases: Vec<&'a Phase>,
    optional: OptionalDependencies,
}

type OptionalDependencies = HashMap<PackageId, Vec<PackageId>>;

impl<'a> BuildOrder<'a> {
    pub fn of(tree: &'a Tree) -> Self {
        let mut roots: Vec<PackageId> = tree.ids().collect();
        roots.sort_by_key(|id| (&tree[*id].phase, *id));
        let optional = optional_dependencies(tree);
        let packages = graph::depth_first(roots, |id| predecessors(tree, &optional, id)).post_order;

        let mut positions = vec![0; packages.len()];
        let mut earliest_phases: Vec<&Phase> = tree.ids().map(|id| &tree[id].phase).collect();
        for (position, &id) in packages.iter().enumerate().rev() {
            positions[id] = position;
            if tree[id].disabled {
                continue;
            }
            for needed in tree[id].needed() {
                earliest_phases[needed] = earliest_phases[needed].min(earliest_phases[id]);
            }
        }

        Self {
            tree,
            packages,
            positions,
            earliest_phases,
            optional,
        }
    }

    /// The packages that this one asks about, and so had better follow.
    pub fn optional_dependencies(&self, id: PackageId) -> &[PackageId] {
        self.optional.get(&id).map_or(&[], Vec::as_slice)
    }

    pub fn comes_before(&self, earlier: PackageId, later: PackageId) -> bool {
        self.positions[earlier] < self.positions[later]
    }

    /// Whether that holds with any number of jobs, and not only with one.
    pub fn always_comes_before(&self, earlier: PackageId, later: PackageId) -> bool {
        self.tree[earlier].phase < *self.earliest_phases[later]
    }

    pub fn earliest_phase(&self, id: PackageId) -> &'a Phase {
        self.earliest_phases[id]
    }
}

/// Those that each package asks about, less any that would close a cycle or cross a phase.
fn optional_dependencies(tree: &Tree) -> OptionalDependencies {
    let mut optional = OptionalDependencies::new();
    for id in tree.ids() {
        for other in tree.asked_about(id) {
            let before_other = graph::depth_first([other], |id| predecessors(tree, &optional, id));
            if !before_other.post_order.contains(&id) && tree[other].phase <= tree[id].phase {
                optional.entry(id).or_default().push(other);
            }
        }
    }
    optional
}

fn predecessors(tree: &Tree, optional: &OptionalDependencies, id: PackageId) -> Vec<PackageId> {
    if tree[id].disabled {
        return Vec::new();
    }
    let asked_about = optional.get(&id).into_iter().flatten().copied();
    tree[id].needed().chain(asked_about).collect()
}
