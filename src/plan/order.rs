//! Puts the packages that need work in order.

use super::{Demand, Reason, Request, Selection, Work, decide};
use crate::error::usage;
use crate::recipe::package::Phase;
use crate::recipe::relation::RelationKind;
use crate::recipe::{PackageId, Step, StepSet, Tree};
use crate::state::{Status, StatusSource};
use anyhow::Result;
use indexmap::{IndexMap, IndexSet};
use std::collections::BTreeSet;
use std::collections::HashMap;

#[derive(Clone, Debug)]
pub struct Job {
    pub package: PackageId,
    pub demand: Demand,
    /// As things stand now. An as-needed job is decided again once its dependencies are done.
    pub work: Work,
    /// The positions in the plan of the jobs that it waits for.
    pub after: Vec<usize>,
    /// No job starts before all of the earlier phases have ended.
    pub phase: usize,
    pub asked: bool,
    pub insistent: bool,
}

#[derive(Debug, Default)]
pub struct Plan {
    /// Each after those that it waits for.
    pub jobs: Vec<Job>,
    /// Finished packages that have no records yet, each after its dependencies.
    pub to_adopt: Vec<PackageId>,
    pub up_to_date: usize,
}

pub fn plan(
    tree: &Tree,
    request: &Request,
    selection: &Selection,
    records: &dyn StatusSource,
) -> Result<Plan> {
    let mut roots: Vec<PackageId> = selection.demands.keys().copied().collect();
    roots.sort_by_key(|id| (&tree[*id].phase, *id));
    let order = tree.with_dependencies(roots);
    if let Some(fault) = order
        .iter()
        .filter_map(|id| tree[*id].fault.as_ref().filter(|_| !tree[*id].disabled))
        .find(|fault| fault.fatal)
    {
        return Err(usage(&fault.message));
    }

    let (mut plan, mut works) = (
        Plan::default(),
        HashMap::<PackageId, (Demand, Work)>::default(),
    );
    for &id in order.iter().filter(|id| !tree[**id].disabled) {
        let mut status = records.status(id)?;
        plan.to_adopt.extend(status.unrecorded.then_some(id));
        let Some(&demand) = selection.demands.get(&id) else {
            continue;
        };
        if request.keep_stale {
            status = Status {
                changes: Vec::new(),
                ..status
            };
        }
        works.extend(
            decide(&tree[id], demand, &status, || records.existing_dirs(id))
                .map(|work| (id, (demand, work))),
        );
    }

    // The nearest packages with work below each package.
    let mut waits: HashMap<PackageId, IndexSet<PackageId>> = HashMap::default();
    for &id in &order {
        let package = &tree[id];
        let mut below = IndexSet::new();
        for other in package.needed().filter(|_| !package.disabled) {
            if works.contains_key(&other) {
                below.extend([other])
            } else {
                below.extend(&waits[&other])
            }
        }
        let installs = |other: &&PackageId| works[*other].1.steps.contains(Step::Install);
        let names: Vec<String> = below
            .iter()
            .filter(installs)
            .map(|other| tree[*other].name.clone())
            .collect();
        if !names.is_empty() && !request.keep_stale && selection.demands.contains_key(&id) {
            works.entry(id).or_insert_with(|| {
                (
                    Demand::AsNeeded,
                    Work::fresh(package, Reason::IfChanged(names)),
                )
            });
        }
        // A module cannot be built in a directory that has been cleaned away.
        let compiles = works
            .get(&id)
            .is_some_and(|(_, work)| work.steps.overlaps(StepSet::through(Step::InstallMake)));
        let owner = package
            .related(RelationKind::Module)
            .and_then(|name| tree.packages.get_index_of(name));
        if let Some(owner) = owner.filter(|owner| {
            compiles && !works.contains_key(owner) && !records.existing_dirs(*owner).build
        }) {
            works.insert(
                owner,
                (
                    Demand::Everything,
                    Work::fresh(&tree[owner], Reason::SharedWith(package.name.clone())),
                ),
            );
            below.insert(owner);
        }
        waits.insert(id, below);
    }

    // A dependency from a later group moves up into the phase that needs it.
    let mut phases: IndexMap<PackageId, &Phase> = order
        .iter()
        .filter(|id| works.contains_key(*id))
        .map(|id| (*id, &tree[*id].phase))
        .collect();
    for id in phases.keys().rev().copied().collect::<Vec<_>>() {
        for other in &waits[&id] {
            phases[other] = phases[other].min(phases[&id]);
        }
    }
    phases.sort_by(|_, a, _, b| a.cmp(b));
    let numbers: IndexSet<&Phase> = phases
        .values()
        .copied()
        .collect::<BTreeSet<_>>()
        .into_iter()
        .collect();
    for (&id, phase) in &phases {
        let Some((demand, work)) = works.remove(&id) else {
            continue;
        };
        plan.jobs.push(Job {
            package: id,
            demand,
            work,
            after: waits[&id]
                .iter()
                .filter_map(|other| phases.get_index_of(other))
                .collect(),
            phase: numbers.get_index_of(phase).unwrap_or_default(),
            asked: selection.asked.contains(&id),
            insistent: selection.insistent.contains(&id),
        });
    }
    plan.up_to_date = selection
        .demands
        .keys()
        .filter(|id| !phases.contains_key(*id))
        .count();
    Ok(plan)
}
