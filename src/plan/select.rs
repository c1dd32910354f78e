//! Which packages a request is about, and what it demands of each.

use super::groups;
use super::request::PlanRequest;
use super::restart::{Restart, Spread, Subject};
use super::work::Demand;
use crate::error::usage;
use crate::recipe::{PackageId, Tree};
use anyhow::Result;
use indexmap::{IndexMap, IndexSet};

/// The packages that a request is about.
#[derive(Debug, Default)]
pub struct Selection {
    pub demands: IndexMap<PackageId, Demand>,
    /// The packages that the user typed by name.
    pub named: Vec<PackageId>,
    /// The packages that the user asked for, as opposed to their dependencies.
    pub asked: IndexSet<PackageId>,
    /// The packages that are tried even if a dependency fails.
    pub insistent: IndexSet<PackageId>,
}

pub fn select(tree: &Tree, request: &PlanRequest) -> Result<Selection> {
    let mut selector = Selector {
        tree,
        request,
        members: groups::members(tree, request)?,
        selection: Selection::default(),
    };

    if request.restarts.is_empty() && request.packages.is_empty() {
        selector.add_group_members(Demand::AsNeeded);
    }
    for restart in &request.restarts {
        check_tree_has_steps(tree, restart)?;
        match restart.subject {
            Subject::All => selector.add_group_members(restart.demand),
            _ => selector.add_restarted(restart)?,
        }
    }
    let toolchain = selector.with_dependencies(&request.toolchain);
    selector.demand(toolchain, Demand::AsNeeded);
    selector.add_packages_to_install()?;

    if let Some(name) = &request.only_up_to {
        selector.keep_only_up_to(tree.find(name)?);
    }
    selector.drop_disabled_and_idle();
    Ok(selector.selection)
}

fn check_tree_has_steps(tree: &Tree, restart: &Restart) -> Result<()> {
    match (restart.listed_steps() - tree.steps).first() {
        Some(step) => Err(usage(format!(
            "-r {}: this tree has no step `{step}`",
            restart.text
        ))),
        None => Ok(()),
    }
}

struct Selector<'a> {
    tree: &'a Tree,
    request: &'a PlanRequest,
    /// The members of the requested groups.
    members: IndexSet<PackageId>,
    selection: Selection,
}

impl Selector<'_> {
    /// Selects the packages of a `-r` with names or `LAST`.
    fn add_restarted(&mut self, restart: &Restart) -> Result<()> {
        let named = self.find_restarted(&restart.subject)?;
        match restart.spread {
            Spread::None => self.selection.insistent.extend(&named),
            Spread::Needed => self.demand(self.with_dependencies(&named), Demand::AsNeeded),
            Spread::Dependencies => self.demand(self.with_dependencies(&named), restart.demand),
            Spread::Dependants => {
                let mut dependants = self.within_bounds(self.tree.dependants(&named));
                dependants.retain(|id| self.tree[*id].by_default);
                self.demand(dependants, restart.demand);
                return Ok(());
            }
        }

        self.demand(named.clone(), restart.demand);
        self.selection.asked.extend(&named);
        self.selection.named.extend(named);
        Ok(())
    }

    fn find_restarted(&self, subject: &Subject) -> Result<Vec<PackageId>> {
        if let Subject::Named(names) = subject {
            return self.tree.find_all(names);
        }
        match &self.request.last_failed {
            Some(name) => Ok(vec![self.tree.find(name)?]),
            None => Err(usage("-r LAST: no package has failed in this prefix")),
        }
    }

    /// Selects the members of the requested groups, with or without `-r ALL`.
    fn add_group_members(&mut self, demand: Demand) {
        let members: Vec<PackageId> = self.members.iter().copied().collect();
        self.demand(self.with_dependencies(&members), Demand::AsNeeded);

        if demand == Demand::AsNeeded {
            let mut forced = members.clone();
            forced.retain(|id| self.tree[*id].force && !self.request.idle.contains(id));
            self.demand(forced, Demand::Everything);
        } else {
            self.demand(members.clone(), demand);
        }
        self.selection.asked.extend(members);
    }

    /// Selects the operands of `install`, and the distribution recipes that must run.
    fn add_packages_to_install(&mut self) -> Result<()> {
        let packages = self.tree.find_all(&self.request.packages)?;
        let roots = packages.iter().chain(&self.request.forced).copied();
        self.demand(self.tree.with_dependencies(roots), Demand::AsNeeded);

        if self.request.rebuild {
            self.demand(packages.clone(), Demand::Everything);
        }
        self.demand(self.request.forced.clone(), Demand::Everything);

        self.selection.asked.extend(&packages);
        self.selection.named.extend(packages);
        Ok(())
    }

    /// Keeps only `last`, the packages of earlier phases, and their dependencies.
    fn keep_only_up_to(&mut self, last: PackageId) {
        let tree = self.tree;
        let mut roots: Vec<PackageId> = self.selection.demands.keys().copied().collect();
        roots.retain(|id| tree[*id].phase < tree[last].phase);
        roots.push(last);

        let kept: IndexSet<PackageId> = tree.with_dependencies(roots).into_iter().collect();
        self.selection.demands.retain(|id, _| kept.contains(id));
    }

    fn drop_disabled_and_idle(&mut self) {
        self.selection.demands.retain(|id, _| {
            let is_idle = self.request.idle.contains(id) && !self.selection.named.contains(id);
            !self.tree[*id].disabled && !is_idle
        });
    }

    /// Selects the packages, and combines `demand` with any earlier demand on them.
    fn demand(&mut self, packages: Vec<PackageId>, demand: Demand) {
        for id in packages {
            let earlier = self.selection.demands.entry(id).or_insert(demand);
            *earlier = earlier.and(demand);
        }
    }

    fn with_dependencies(&self, roots: &[PackageId]) -> Vec<PackageId> {
        self.within_bounds(self.tree.with_dependencies(roots.iter().copied()))
    }

    /// Drops the packages outside the requested groups, if the groups were given as `=GROUP`.
    fn within_bounds(&self, mut packages: Vec<PackageId>) -> Vec<PackageId> {
        if self.request.stays_within_groups() {
            packages.retain(|id| self.members.contains(id));
        }
        packages
    }
}
