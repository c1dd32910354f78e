//! One order of all the packages in a tree: that of a whole build with one job.
//!
//! No recipe declares its compiler, and the stages of a toolchain overwrite each other's files. So
//! a package counts for another only if it comes before it here, which allows no cycle.

use crate::recipe::package::Phase;
use crate::recipe::{PackageId, Tree};

pub struct BuildOrder<'a> {
    tree: &'a Tree,
    /// Every package, each after its dependencies.
    pub packages: Vec<PackageId>,
    /// Each package's position in `packages`.
    positions: Vec<usize>,
    /// The earliest phase in which each package can run: its own, or that of one that needs it.
    earliest_phases: Vec<&'a Phase>,
}

impl<'a> BuildOrder<'a> {
    pub fn of(tree: &'a Tree) -> Self {
        let mut roots: Vec<PackageId> = tree.ids().collect();
        roots.sort_by_key(|id| (&tree[*id].phase, *id));
        let packages = tree.with_dependencies(roots);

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
        }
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
