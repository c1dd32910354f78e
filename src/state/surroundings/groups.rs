//! What the groups in a package's `GROUP_DEPENDS` have installed.
//!
//! A package stores one digest for each group. The list behind a digest is stored once for all
//! packages, so that a change can be put down to a member.

use crate::compat::names;
use crate::digest::Fields;
use crate::fingerprint::InputsSummary;
use crate::graph;
use crate::prefix::Prefix;
use crate::recipe::groups::Group;
use crate::recipe::package::Phase;
use crate::recipe::{Package, PackageId, Tree};
use crate::store::{Store, Stored, formats};
use anyhow::Result;
use std::collections::BTreeMap;

/// The output of each installed member, by its name.
type MemberOutputs = BTreeMap<String, String>;

pub struct GroupOutputs {
    pub digest: String,
    members: MemberOutputs,
}

impl GroupOutputs {
    pub fn read(tree: &Tree, prefix: &Prefix, members: &[PackageId]) -> Result<Self> {
        let mut outputs = MemberOutputs::new();
        for &id in members {
            if let Stored::Present(header) = Stored::classify(prefix.header(&tree[id].name))? {
                outputs.insert(header.name.clone(), header.output.clone());
            }
        }

        let mut fields = Fields::default();
        for (name, output) in &outputs {
            fields.add(name).add(output);
        }
        Ok(Self {
            digest: fields.finish(),
            members: outputs,
        })
    }

    pub fn save(&self, store: &Store) -> Result<()> {
        let path = store.group_outputs(&self.digest);
        if path.exists() {
            return Ok(());
        }
        formats::GROUP_OUTPUTS.save(&path, &self.members)
    }

    /// The members that have installed something else since the group had `old_digest`. One that
    /// was removed changes nothing that was built with it.
    pub fn members_changed_since(&self, store: &Store, old_digest: &str) -> Vec<String> {
        // Without the old list, any member may be the one.
        let stored = formats::GROUP_OUTPUTS.load(&store.group_outputs(old_digest));
        let old: MemberOutputs = stored.ok().flatten().unwrap_or_default();

        let mut changed = Vec::new();
        for (name, output) in &self.members {
            let has_changed = match old.get(name) {
                Some(old_output) => old_output != output,
                None => !was_adopted(store, name),
            };
            if has_changed {
                changed.push(name.clone());
            }
        }
        changed
    }
}

/// The record of such a package is new, but its files are not.
pub fn was_adopted(store: &Store, package: &str) -> bool {
    let summary = InputsSummary::load(&store.inputs(package));
    summary
        .ok()
        .flatten()
        .is_some_and(|summary| summary.adopted)
}

/// The groups that the package's group depends on, directly or not. The tools that make RPMs have
/// no part in a build.
pub fn needed_by<'a>(tree: &'a Tree, package: &'a Package) -> Vec<&'a Group> {
    let direct_dependencies = |name: &str| -> Vec<&'a str> {
        let names = tree.groups.get(name).map(|group| &group.depends);
        names.into_iter().flatten().map(String::as_str).collect()
    };

    let mut group_names = graph::reachable([package.group.as_str()], direct_dependencies);
    group_names.retain(|name| *name != package.group && !names::is_rpm_tools_group(name));

    let groups = group_names.iter().filter_map(|name| tree.groups.get(*name));
    groups.collect()
}

/// The members that are finished before `phase` begins.
pub fn members_before(tree: &Tree, group: &Group, phase: &Phase) -> Vec<PackageId> {
    let names = group.members.iter();
    let ids = names.filter_map(|name| tree.packages.get_index_of(name));
    ids.filter(|id| tree[*id].phase < *phase).collect()
}
