//! The order of all packages in a whole build with one job.
//!
//! No recipe declares its compiler, and the stages of a toolchain overwrite each other's files. So
//! a compiler is an input only of the packages that come after it in this order, which rules out
//! cycles.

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
    /// The earliest phase in which each package can run: its own phase, or the phase of a package
    /// that needs it.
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

    /// The packages that this package asks about, and that are therefore ordered before it.
    pub fn optional_dependencies(&self, id: PackageId) -> &[PackageId] {
        self.optional.get(&id).map_or(&[], Vec::as_slice)
    }

    pub fn comes_before(&self, earlier: PackageId, later: PackageId) -> bool {
        self.positions[earlier] < self.positions[later]
    }

    /// Whether `earlier` finishes before `later` starts, with any number of jobs.
    pub fn always_comes_before(&self, earlier: PackageId, later: PackageId) -> bool {
        self.tree[earlier].phase < *self.earliest_phases[later]
    }

    pub fn earliest_phase(&self, id: PackageId) -> &'a Phase {
        self.earliest_phases[id]
    }
}

/// The packages that each package asks about, except any that would close a cycle or lie in a later
/// phase.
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
