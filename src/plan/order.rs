//! Finds the selected packages that need work, and puts them in order.

use super::decide::decide;
use super::leftovers::needs_owner_rebuilt;
use super::request::PlanRequest;
use super::select::Selection;
use super::testing::with_tests;
use super::work::{Demand, Reason, Work};
use crate::compat::names;
use crate::error::usage;
use crate::graph;
use crate::recipe::package::Phase;
use crate::recipe::relation::RelationKind;
use crate::recipe::{FaultEffect, PackageId, Step, Tree};
use crate::state::StatusSource;
use anyhow::Result;
use indexmap::{IndexMap, IndexSet};
use std::collections::HashMap;

/// All that a build has to do.
#[derive(Debug, Default)]
pub struct Plan {
    /// The jobs, each after the jobs that it waits for.
    pub jobs: Vec<PlannedJob>,
    /// Finished packages that have no records yet, each after its dependencies.
    pub to_adopt: Vec<PackageId>,
    /// How many of the selected packages need no job.
    pub up_to_date: usize,
}

impl Plan {
    /// The selected packages that need no job.
    pub fn without_job(&self, selection: &Selection) -> Vec<PackageId> {
        let with_job: IndexSet<PackageId> = self.jobs.iter().map(|job| job.package).collect();
        let selected = selection.demands.keys().copied();
        selected.filter(|id| !with_job.contains(id)).collect()
    }
}

/// A position in [`Plan::jobs`].
pub type JobIndex = usize;

/// One package's part in a plan.
#[derive(Clone, Debug)]
pub struct PlannedJob {
    pub package: PackageId,
    pub demand: Demand,
    /// The work as planned now. An as-needed job is decided again once its dependencies are done.
    pub work: Work,
    /// The jobs that it waits for.
    pub after: Vec<JobIndex>,
    /// Counts from 0. No job starts before all jobs of the earlier phases have ended.
    pub phase: usize,
    /// Whether the user asked for the package itself, and not only as a dependency.
    pub asked: bool,
    /// Whether it is tried even if a job that it waits for fails.
    pub insistent: bool,
}

pub fn plan(
    tree: &Tree,
    request: &PlanRequest,
    selection: &Selection,
    records: &dyn StatusSource,
) -> Result<Plan> {
    let mut roots: Vec<PackageId> = selection.demands.keys().copied().collect();
    roots.sort_by_key(|id| (&tree[*id].phase, *id));
    let order = tree.with_dependencies(roots);
    refuse_fatal_faults(tree, &order)?;

    let mut planner = Planner {
        tree,
        request,
        selection,
        records,
        pending: HashMap::new(),
        waits_for: HashMap::new(),
        undeclared: HashMap::new(),
        to_adopt: Vec::new(),
    };
    for &id in &order {
        planner.decide_from_status(id)?;
    }

    let order = planner.order_after_toolchains(order)?;
    for &id in &order {
        planner.link_to_dependencies(id)?;
    }
    Ok(planner.into_plan(&order))
}

fn refuse_fatal_faults(tree: &Tree, packages: &[PackageId]) -> Result<()> {
    for &id in packages {
        if let Some(fault) = &tree[id].fault
            && fault.effect == FaultEffect::RefusesBuild
            && !tree[id].disabled
        {
            return Err(usage(&fault.error));
        }
    }
    Ok(())
}

struct Planner<'a> {
    tree: &'a Tree,
    request: &'a PlanRequest,
    selection: &'a Selection,
    records: &'a dyn StatusSource,
    /// The packages that get a job.
    pending: HashMap<PackageId, PendingWork>,
    /// For each package, its nearest direct or indirect dependencies that have a job.
    waits_for: HashMap<PackageId, IndexSet<PackageId>>,
    /// For each selected package, the selected packages that are its inputs although it does not
    /// declare them, such as its toolchain.
    undeclared: HashMap<PackageId, Vec<PackageId>>,
    to_adopt: Vec<PackageId>,
}

struct PendingWork {
    demand: Demand,
    work: Work,
}

impl<'a> Planner<'a> {
    /// Gives the package a job if its own state calls for one.
    fn decide_from_status(&mut self, id: PackageId) -> Result<()> {
        let package = &self.tree[id];
        if package.disabled {
            return Ok(());
        }

        let mut status = self.records.status(id)?;
        if status.unrecorded {
            self.to_adopt.push(id);
        }
        let Some(&demand) = self.selection.demands.get(&id) else {
            return Ok(());
        };

        if self.request.keep_stale {
            status.changes.clear();
        }
        let existing_dirs = || self.records.existing_dirs(id);
        let mut work = decide(package, demand, &status, existing_dirs);
        if self.tree.request.tests && self.selection.asked.contains(&id) {
            work = Some(with_tests(package, demand, work, existing_dirs));
        }

        if let Some(work) = work {
            self.pending.insert(id, PendingWork { demand, work });
        }
        Ok(())
    }

    /// Reorders the packages so that each also comes after its toolchain's packages.
    fn order_after_toolchains(&mut self, order: Vec<PackageId>) -> Result<Vec<PackageId>> {
        if self.pending.is_empty() {
            return Ok(order);
        }

        let demands = &self.selection.demands;
        for &id in demands.keys().filter(|id| !self.tree[**id].disabled) {
            let mut others = self.records.undeclared_dependencies(id)?;
            others.retain(|other| demands.contains_key(other));
            self.undeclared.insert(id, others);
        }

        let walk = graph::depth_first(order, |id| {
            let mut earlier = self.undeclared.get(&id).cloned().unwrap_or_default();
            if !self.tree[id].disabled {
                earlier.extend(self.tree[id].needed());
            }
            earlier
        });
        Ok(walk.post_order)
    }

    /// Finds what the package waits for, and adds the jobs that follow from other jobs. Call it for
    /// the package's dependencies first.
    fn link_to_dependencies(&mut self, id: PackageId) -> Result<()> {
        let mut waits_for = self.nearest_pending_dependencies(id);
        self.recheck_after(id, &waits_for);

        if let Some(owner) = self.owner_to_rebuild(id)? {
            let reason = Reason::SharedWith(self.tree[id].name.clone());
            let work = Work::fresh(&self.tree[owner], reason);
            let demand = Demand::Everything;
            self.pending.insert(owner, PendingWork { demand, work });
            waits_for.insert(owner);
        }
        self.waits_for.insert(id, waits_for);
        Ok(())
    }

    fn nearest_pending_dependencies(&self, id: PackageId) -> IndexSet<PackageId> {
        let mut nearest = IndexSet::new();
        if self.tree[id].disabled {
            return nearest;
        }
        for dependency in self.tree[id].needed() {
            if self.pending.contains_key(&dependency) {
                nearest.insert(dependency);
            } else {
                nearest.extend(&self.waits_for[&dependency]);
            }
        }

        let undeclared = self.undeclared.get(&id).into_iter().flatten();
        nearest.extend(undeclared.filter(|other| self.pending.contains_key(other)));
        nearest
    }

    /// Gives an up-to-date package a job if a dependency will be installed again, since that may
    /// make it stale.
    fn recheck_after(&mut self, id: PackageId, dependencies: &IndexSet<PackageId>) {
        let is_selected = self.selection.demands.contains_key(&id);
        if !is_selected || self.request.keep_stale || self.pending.contains_key(&id) {
            return;
        }

        // Name first the dependencies that are sure to be built, since they are the cause of the
        // change.
        let mut dependencies = Vec::from_iter(dependencies.iter().copied());
        dependencies.sort_by_key(|id| matches!(self.pending[id].work.reason, Reason::IfChanged(_)));

        let mut installed_again = Vec::new();
        for dependency in &dependencies {
            let work = &self.pending[dependency].work;
            if work.fresh || work.steps.contains(Step::Install) {
                installed_again.push(self.tree[*dependency].name.clone());
            }
        }
        if !installed_again.is_empty() {
            let work = Work::fresh(&self.tree[id], Reason::IfChanged(installed_again));
            let demand = Demand::AsNeeded;
            self.pending.insert(id, PendingWork { demand, work });
        }
    }

    /// The module's owner, if the module is sure to be built and needs the owner rebuilt first. If
    /// that depends on other jobs or on the cache, the module's own job decides.
    fn owner_to_rebuild(&self, module: PackageId) -> Result<Option<PackageId>> {
        // With a cache, the module may be restored, and then needs no build directory.
        if !self.tree.scope.get("BUILD_CACHE").is_empty() {
            return Ok(None);
        }

        let owner_name = self.tree[module].related(RelationKind::Module);
        let Some(owner) = owner_name.and_then(|name| self.tree.packages.get_index_of(name)) else {
            return Ok(None);
        };
        let Some(PendingWork { work, .. }) = self.pending.get(&module) else {
            return Ok(None);
        };
        if matches!(work.reason, Reason::IfChanged(_)) || self.pending.contains_key(&owner) {
            return Ok(None);
        }

        let is_needed = needs_owner_rebuilt(self.records, module, owner, work)?;
        Ok(is_needed.then_some(owner))
    }

    fn into_plan(self, order: &[PackageId]) -> Plan {
        let phases = self.phases(order);
        let distinct_phases: IndexSet<&Phase> = phases.values().copied().collect();

        let mut jobs = Vec::new();
        for (id, phase) in &phases {
            let pending = &self.pending[id];
            let waits_for = self.waits_for[id].iter();
            let mut after = Vec::from_iter(waits_for.filter_map(|it| phases.get_index_of(it)));
            // A distribution recipe packs the whole build, so it waits for every earlier job.
            if names::is_distribution_recipe(&self.tree[*id].name) {
                after = (0..jobs.len()).collect();
            }
            jobs.push(PlannedJob {
                package: *id,
                demand: pending.demand,
                work: pending.work.clone(),
                after,
                phase: distinct_phases.get_index_of(phase).unwrap_or_default(),
                asked: self.selection.asked.contains(id),
                insistent: self.selection.insistent.contains(id),
            });
        }

        let selected = self.selection.demands.keys();
        Plan {
            jobs,
            to_adopt: self.to_adopt,
            up_to_date: selected.filter(|id| !phases.contains_key(*id)).count(),
        }
    }

    /// The packages that get a job, sorted by the phase in which each runs.
    fn phases(&self, order: &[PackageId]) -> IndexMap<PackageId, &'a Phase> {
        let tree = self.tree;
        let mut with_job = order.to_vec();
        with_job.retain(|id| self.pending.contains_key(id));
        let mut phases: IndexMap<PackageId, &Phase> =
            with_job.iter().map(|id| (*id, &tree[*id].phase)).collect();

        // A dependency from a later group moves up into the phase that needs it.
        for id in with_job.iter().rev() {
            for dependency in &self.waits_for[id] {
                phases[dependency] = phases[dependency].min(phases[id]);
            }
        }
        phases.sort_by(|_, left, _, right| left.cmp(right));
        phases
    }
}
