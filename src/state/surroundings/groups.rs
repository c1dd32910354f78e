//! What the groups in a package's `GROUP_DEPENDS` have installed.
//!
//! A package stores one digest for each group. The list behind a digest is stored once for all
//! packages, so that a change can be traced to a member.

use crate::digest::Fields;
use crate::fingerprint::InputsSummary;
use crate::prefix::Prefix;
use crate::recipe::{PackageId, Tree};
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

    /// The members whose output has changed since the group had `old_digest`. A removed member does
    /// not count.
    pub fn members_changed_since(&self, store: &Store, old_digest: &str) -> Vec<String> {
        // Without the old list, every member counts as changed.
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

/// Whether the package was adopted. Its record is then new, but its files are not.
pub fn was_adopted(store: &Store, package: &str) -> bool {
    let summary = InputsSummary::load(&store.inputs(package));
    summary
        .ok()
        .flatten()
        .is_some_and(|summary| summary.adopted)
}
