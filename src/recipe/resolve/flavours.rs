//! Settles which flavour of a package a run is about. Only one can be installed at a time.

use super::links::break_cycles;
use crate::error::usage;
use crate::recipe::package::PackageId;
use crate::recipe::relation::RelationKind;
use crate::recipe::tree::Tree;
use anyhow::Result;
use indexmap::IndexMap;
use std::collections::HashSet;

/// A package and its flavours, which exclude each other.
pub struct FlavourSet {
    base: PackageId,
    flavours: Vec<PackageId>,
}

impl FlavourSet {
    /// The members, with the base first.
    fn members(&self) -> impl Iterator<Item = PackageId> {
        std::iter::once(self.base).chain(self.flavours.iter().copied())
    }

    fn contains(&self, id: PackageId) -> bool {
        id == self.base || self.flavours.contains(&id)
    }
}

impl Tree {
    pub fn flavour_sets(&self) -> Vec<FlavourSet> {
        let mut flavours_by_base: IndexMap<PackageId, Vec<PackageId>> = IndexMap::new();
        for id in self.ids() {
            if let Some(name) = self[id].related(RelationKind::Flavour)
                && let Some(base) = self.packages.get_index_of(name)
            {
                flavours_by_base.entry(base).or_default().push(id);
            }
        }

        flavours_by_base
            .into_iter()
            .map(|(base, flavours)| FlavourSet { base, flavours })
            .collect()
    }

    /// The packages that cannot be installed beside `id`.
    pub fn rivals(&self, id: PackageId) -> Vec<PackageId> {
        match self.flavour_sets().iter().find(|set| set.contains(id)) {
            Some(set) => set.members().filter(|other| *other != id).collect(),
            None => Vec::new(),
        }
    }

    /// Chooses one member of each set, which then replaces the base everywhere.
    ///
    /// It is the member that the user `named`, or that a `wanted` or installed package depends on.
    /// Failing that, it is the installed member, or else the base.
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

        // A flavour's own dependencies count only if it is named, or needed by a package that
        // counts.
        let flavours: HashSet<&PackageId> = sets.iter().flat_map(|set| &set.flavours).collect();
        let mut roots = wanted.to_vec();
        roots.extend(self.ids().filter(|id| is_installed(&self[*id].name)));
        roots.retain(|id| !flavours.contains(id));
        roots.extend(named);
        let involved = self.with_dependencies(roots);

        for set in &sets {
            let required = self.required_member(set, named, &involved)?;
            let installed = set.members().find(|id| is_installed(&self[*id].name));
            self.replace_base(set, required.or(installed).unwrap_or(set.base));
        }
        break_cycles(self);
        Ok(())
    }

    /// The member that is named, or that a package in `involved` depends on. It is an error if
    /// there are two.
    fn required_member(
        &self,
        set: &FlavourSet,
        named: &[PackageId],
        involved: &[PackageId],
    ) -> Result<Option<PackageId>> {
        let mut reasons: IndexMap<PackageId, String> = IndexMap::new();
        for id in set.members().filter(|id| named.contains(id)) {
            reasons.insert(id, "asked for".to_owned());
        }
        for &user in involved {
            for id in self[user].needed().filter(|id| set.flavours.contains(id)) {
                let reason = format!("needed by {}", self[user].name);
                reasons.entry(id).or_insert(reason);
            }
        }

        if reasons.len() > 1 {
            let rivals: Vec<String> = reasons
                .iter()
                .map(|(id, reason)| format!("{} ({reason})", self[*id].name))
                .collect();
            return Err(usage(format!(
                "only one flavour of {} can be installed: {}",
                self[set.base].name,
                rivals.join(", ")
            )));
        }
        Ok(reasons.keys().next().copied())
    }

    fn replace_base(&mut self, set: &FlavourSet, chosen: PackageId) {
        for (id, package) in self.packages.values_mut().enumerate() {
            if set.contains(id) {
                package.by_default = id == chosen;
                continue;
            }
            for (needed, _) in &mut package.needs {
                if *needed == set.base {
                    *needed = chosen;
                }
            }
        }
    }
}
