//! Resolves names between packages: dependencies, flavours, and the cycles among them.

use crate::error::usage;
use crate::recipe::groups::package_layer;
use crate::recipe::package::DependencyKind;
use crate::recipe::relation::RelationKind;
use crate::recipe::{PackageId, Tree};
use crate::spelling::unknown;
use anyhow::Result;
use indexmap::IndexMap;
use std::collections::HashSet;

/// Fills in every package's `needs`. What cannot be resolved becomes a fault of that package.
pub(crate) fn link(tree: &mut Tree) {
    for id in 0..tree.packages.len() {
        let package = &tree.packages[id];
        // In other people's trees, one bad recipe must not stop the rest.
        let fatal = !tree.is_checkout && package.hooks.code.is_group_recipe;
        let (mut needs, mut cause) = (Vec::new(), None);
        for dependency in package
            .depends
            .iter()
            .filter(|dependency| dependency.need != DependencyKind::Test || tree.request.tests)
        {
            match tree.packages.get_index_of(&dependency.name) {
                Some(other) => needs.push((other, dependency.need)),
                None if crate::recipe::vars::is_true(
                    tree.scope
                        .get(&(package_layer(&dependency.name) + "_DISABLED")),
                ) => {}
                None => {
                    cause = Some(format!(
                        "depends on {}",
                        unknown("package", &dependency.name, tree.names())
                    ))
                }
            }
        }
        for relation in &package.relations {
            let prefix = package_layer(&relation.name) + "_";
            let is_package = tree.packages.contains_key(&relation.name);
            let is_template = || {
                relation.kind == RelationKind::Inherit
                    && tree
                        .scope
                        .values()
                        .any(|value| value.name.starts_with(&prefix))
            };
            if relation.kind == RelationKind::Group && !tree.groups.contains_key(&relation.name) {
                cause = Some(format!(
                    "RELATES: {}",
                    unknown(
                        "group",
                        &relation.name,
                        tree.groups.keys().map(String::as_str)
                    )
                ));
            } else if relation.kind.derives() && !is_package && !is_template() && !tree.is_checkout
            {
                cause = Some(format!(
                    "{}: {}",
                    relation.kind.name(),
                    unknown("package", &relation.name, tree.names())
                ));
            }
        }
        tree.packages[id].needs = needs;
        if let Some(cause) = cause {
            tree.packages[id].set_fault(cause, fatal);
        }
    }
    break_cycles(tree);
}

fn break_cycles(tree: &mut Tree) {
    #[derive(Clone, Copy, PartialEq)]
    enum Visit {
        New,
        Open,
        Done,
    }
    let mut visits = vec![Visit::New; tree.packages.len()];
    for start in 0..visits.len() {
        let mut path: Vec<(PackageId, usize)> =
            Vec::from_iter((visits[start] == Visit::New).then_some((start, 0)));
        while let Some(&(id, edge)) = path.last() {
            visits[id] = Visit::Open;
            let depth = path.len() - 1;
            match tree.packages[id]
                .needs
                .get(edge)
                .map(|(next, _)| (*next, visits[*next]))
            {
                None => {
                    visits[id] = Visit::Done;
                    path.pop();
                }
                Some((next, Visit::Open)) => {
                    let ring: Vec<PackageId> = path
                        .iter()
                        .map(|(id, _)| *id)
                        .skip_while(|id| *id != next)
                        .collect();
                    let names: Vec<&str> = ring
                        .iter()
                        .chain([&next])
                        .map(|id| tree.packages[*id].name.as_str())
                        .collect();
                    let cause = format!("dependency cycle: {}", names.join(" -> "));
                    for member in ring {
                        let fatal = tree.packages[member].hooks.code.is_group_recipe;
                        tree.packages[member].set_fault(&cause, fatal);
                    }
                    tree.packages[id].needs.remove(edge);
                }
                Some((next, visit)) => {
                    path[depth].1 += 1;
                    path.extend((visit == Visit::New).then_some((next, 0)));
                }
            }
        }
    }
}

impl Tree {
    /// Each exclusive set: its base package first, then the flavours.
    pub fn flavour_sets(&self) -> Vec<Vec<PackageId>> {
        let mut sets: IndexMap<PackageId, Vec<PackageId>> = IndexMap::new();
        for (id, package) in self.packages.values().enumerate() {
            if let Some(base) = package
                .related(RelationKind::Flavour)
                .and_then(|name| self.packages.get_index_of(name))
            {
                sets.entry(base).or_insert_with(|| vec![base]).push(id);
            }
        }
        sets.into_values().collect()
    }

    /// The packages that cannot be installed beside `id`.
    pub fn rivals(&self, id: PackageId) -> Vec<PackageId> {
        let set = self
            .flavour_sets()
            .into_iter()
            .find(|set| set.contains(&id))
            .unwrap_or_default();
        set.into_iter().filter(|other| *other != id).collect()
    }

    /// Settles which member of each set this run is about: the one that is named, or that something in `wanted`
    /// depends on, else the installed one, else the base. It then stands in for the base everywhere.
    pub fn choose_flavours(
        &mut self,
        named: &[PackageId],
        wanted: &[PackageId],
        is_installed: &dyn Fn(&str) -> bool,
    ) -> Result<()> {
        let sets = self.flavour_sets();
        if sets.is_empty() {
            return Ok(());
        }
        let flavours: HashSet<PackageId> = sets
            .iter()
            .flat_map(|set| set[1..].iter().copied())
            .collect();
        let installed =
            (0..self.packages.len()).filter(|id| is_installed(&self.packages[*id].name));
        let roots = wanted
            .iter()
            .copied()
            .chain(installed)
            .filter(|id| !flavours.contains(id))
            .chain(named.iter().copied());
        let involved = self.with_dependencies(roots);
        for set in &sets {
            let name = |id: PackageId| self.packages[id].name.as_str();
            let mut claims: IndexMap<PackageId, String> = set
                .iter()
                .filter(|id| named.contains(id))
                .map(|id| (*id, "asked for".to_owned()))
                .collect();
            for &user in &involved {
                for flavour in self.packages[user]
                    .needed()
                    .filter(|id| set[1..].contains(id))
                {
                    claims
                        .entry(flavour)
                        .or_insert_with(|| format!("needed by {}", name(user)));
                }
            }
            if claims.len() > 1 {
                let both: Vec<String> = claims
                    .iter()
                    .map(|(id, why)| format!("{} ({why})", name(*id)))
                    .collect();
                return Err(usage(format!(
                    "only one flavour of {} can be installed: {}",
                    name(set[0]),
                    both.join(", ")
                )));
            }
            let present = set.iter().find(|id| is_installed(name(**id)));
            let chosen = *claims.keys().next().or(present).unwrap_or(&set[0]);
            for (id, package) in self.packages.values_mut().enumerate() {
                if set.contains(&id) {
                    package.by_default = id == chosen;
                } else {
                    package
                        .needs
                        .iter_mut()
                        .filter(|(other, _)| *other == set[0])
                        .for_each(|need| need.0 = chosen);
                }
            }
        }
        break_cycles(self);
        Ok(())
    }
}
