//! Which packages a request is about, and what it demands of each.

use super::Demand;
use super::restart::{Restart, Spread, Subject};
use crate::error::usage;
use crate::recipe::{PackageId, Tree};
use crate::spelling::unknown;
use anyhow::Result;
use indexmap::{IndexMap, IndexSet};

/// Only builds RPMs, so it is left out unless they or it are asked for.
const RPM_GROUP: &str = "host_deps_rpm";

#[derive(Clone, Debug, Default)]
pub struct Request {
    /// A leading `=` leaves out the groups that one depends on.
    pub groups: Vec<String>,
    pub restart: Option<Restart>,
    pub last_failed: Option<String>,
    /// To be installed, with what they need.
    pub packages: Vec<String>,
    /// Those packages are built again even if they are up to date.
    pub rebuild: bool,
    pub keep_stale: bool,
    pub wants_rpm: bool,
    /// A tree's dist recipes that must run, and those that have nothing to do.
    pub forced: Vec<PackageId>,
    pub idle: Vec<PackageId>,
    /// Cuts the selection down to this package and what must come before it.
    pub only_up_to: Option<String>,
}

#[derive(Debug, Default)]
pub struct Selection {
    pub demands: IndexMap<PackageId, Demand>,
    /// Typed by name.
    pub named: Vec<PackageId>,
    /// The user wants these for their own sake.
    pub asked: IndexSet<PackageId>,
    /// These are tried whatever becomes of their dependencies.
    pub insistent: IndexSet<PackageId>,
}

fn chosen_groups<'a>(tree: &'a Tree, request: &'a Request) -> Result<IndexSet<&'a str>> {
    let is_wanted = |name: &&str| *name != RPM_GROUP || request.wants_rpm;
    let (mut chosen, mut open) = (IndexSet::new(), Vec::new());
    if request.groups.is_empty() {
        open.extend(
            tree.groups
                .values()
                .filter(|group| group.auto && is_wanted(&group.name.as_str())),
        );
    }
    for word in &request.groups {
        for name in word.trim_start_matches('=').split(',') {
            let group = tree.group(name)?;
            chosen.insert(group.name.as_str());
            open.extend((!word.starts_with('=')).then_some(group));
        }
    }
    let mut expanded = IndexSet::new();
    while let Some(group) = open.pop() {
        chosen.insert(&group.name);
        for name in group
            .depends
            .iter()
            .map(String::as_str)
            .filter(is_wanted)
            .filter(|name| expanded.insert(*name))
        {
            match tree.groups.get(name) {
                Some(other) => open.push(other),
                None if tree.compat.tolerates_unknown_group() => {}
                None => {
                    return Err(usage(format!(
                        "{}: depends on {}",
                        group.file,
                        unknown("group", name, tree.groups.keys().map(String::as_str))
                    )));
                }
            }
        }
    }
    Ok(chosen)
}

pub fn select(tree: &Tree, request: &Request) -> Result<Selection> {
    let groups = chosen_groups(tree, request)?;
    let listed = tree
        .groups
        .values()
        .filter(|group| groups.contains(group.name.as_str()))
        .flat_map(|group| &group.members);
    let members: IndexSet<PackageId> = listed
        .filter_map(|name| tree.packages.get_index_of(name))
        .filter(|id| tree[*id].by_default)
        .collect();
    let is_fenced =
        !request.groups.is_empty() && request.groups.iter().all(|word| word.starts_with('='));
    let within = |ids: Vec<PackageId>| {
        ids.into_iter()
            .filter(|id| !is_fenced || members.contains(id))
            .collect::<Vec<_>>()
    };

    let mut selection = Selection::default();
    let mut demand = |ids: Vec<PackageId>, demand: Demand| {
        selection
            .demands
            .extend(ids.into_iter().map(|id| (id, demand)))
    };
    match &request.restart {
        Some(Restart {
            subject: subject @ (Subject::Named(_) | Subject::LastFailed),
            spread,
            demand: wanted,
        }) => {
            let named =
                match subject {
                    Subject::Named(names) => tree.find_all(names)?,
                    _ => vec![tree.find(request.last_failed.as_deref().ok_or_else(|| {
                        usage("-r LAST: no package has failed in this prefix")
                    })?)?],
                };
            match spread {
                Spread::None => {}
                Spread::Needed => demand(
                    within(tree.with_dependencies(named.clone())),
                    Demand::AsNeeded,
                ),
                Spread::Dependencies => {
                    demand(within(tree.with_dependencies(named.clone())), *wanted)
                }
                Spread::Dependants => demand(
                    within(tree.dependants(&named))
                        .into_iter()
                        .filter(|id| tree[*id].by_default)
                        .collect(),
                    *wanted,
                ),
            }
            if *spread != Spread::Dependants {
                demand(named.clone(), *wanted);
                selection.asked.extend(&named);
                selection
                    .insistent
                    .extend(named.iter().filter(|_| *spread == Spread::None));
                selection.named = named;
            }
        }
        restart if request.packages.is_empty() => {
            demand(
                within(tree.with_dependencies(members.iter().copied())),
                Demand::AsNeeded,
            );
            demand(
                members
                    .iter()
                    .copied()
                    .filter(|id| tree[*id].force && !request.idle.contains(id))
                    .collect(),
                Demand::Everything,
            );
            if let Some(restart) = restart
                .as_ref()
                .filter(|restart| restart.demand != Demand::AsNeeded)
            {
                demand(members.iter().copied().collect(), restart.demand);
            }
            selection.asked.extend(&members);
        }
        _ => {}
    }
    let packages = tree.find_all(&request.packages)?;
    for id in tree.with_dependencies(packages.iter().chain(&request.forced).copied()) {
        selection.demands.entry(id).or_insert(Demand::AsNeeded);
    }
    let again = packages
        .iter()
        .filter(|_| request.rebuild)
        .chain(&request.forced);
    selection
        .demands
        .extend(again.map(|id| (*id, Demand::Everything)));
    selection.asked.extend(&packages);
    selection.named.extend(packages);

    if let Some(name) = &request.only_up_to {
        let last = tree.find(name)?;
        let earlier = selection
            .demands
            .keys()
            .copied()
            .filter(|id| tree[*id].phase < tree[last].phase);
        let kept: IndexSet<PackageId> = tree
            .with_dependencies(earlier.chain([last]).collect::<Vec<_>>())
            .into_iter()
            .collect();
        selection.demands.retain(|id, _| kept.contains(id));
    }
    selection.demands.retain(|id, _| {
        !tree[*id].disabled && (!request.idle.contains(id) || selection.named.contains(id))
    });
    Ok(selection)
}
