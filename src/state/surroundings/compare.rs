//! Decides what the changes in a package's surroundings require.
//!
//! A removed input is not a change: a package stays valid when its compiler is removed.

use super::collector::Surroundings;
use super::groups::was_adopted;
use super::toolchain::TOOL_STEP;
use crate::fingerprint::{Change, InputKind, InputLabel, Inputs};
use crate::recipe::{PackageId, Step};
use crate::state::stamps::{START, StepStamps};
use crate::text;
use anyhow::Result;

/// How a package's surroundings differ from those of its last build, by level.
#[derive(Default)]
pub struct SurroundingChanges {
    /// The changes for which the next build rebuilds the package.
    pub to_rebuild: Vec<Change>,
    /// The changes for which only `--update` rebuilds it.
    pub to_update: Vec<Change>,
    /// The inputs that are only a part of the record.
    pub to_record: Vec<InputLabel>,
    /// The inputs whose difference means nothing. Their stored values are replaced by today's.
    pub to_adopt: Vec<InputLabel>,
}

impl Surroundings<'_> {
    pub fn compare(
        &self,
        id: PackageId,
        stored: &Inputs,
        today: &Inputs,
    ) -> Result<SurroundingChanges> {
        let mut changes = SurroundingChanges::default();
        changes.to_update.extend(self.moved_branches(id, stored));
        if today == stored {
            return Ok(changes);
        }

        let mut direct_writes = Vec::new();
        for label in today.labels_differing_from(stored) {
            match label.kind() {
                InputKind::RecordField => changes.to_record.push(label.clone()),
                _ if !today.has(label) => {}
                InputKind::SelfInstaller | InputKind::PrefixTools => direct_writes.push(label),
                InputKind::ToolchainPackage if self.is_news(id, label, stored) => {
                    changes.to_rebuild.push(changed(label, stored));
                }
                InputKind::MachineTool if stored.has(label) => {
                    changes.to_update.push(changed(label, stored));
                }
                InputKind::Group => changes
                    .to_update
                    .extend(self.group_change(id, label, stored)?),
                _ => changes.to_adopt.push(label.clone()),
            }
        }

        self.judge_direct_writes(id, &direct_writes, stored, today, &mut changes);
        Ok(changes)
    }

    /// Whether a differing package input counts as a change. A new input from the same phase does
    /// not: it may have been installed just before or after this package began, so a parallel build
    /// would always leave work to do.
    fn is_news(&self, id: PackageId, label: &InputLabel, stored: &Inputs) -> bool {
        let other = self.tree.packages.get_index_of(label.name());
        let is_of_earlier_phase =
            other.is_some_and(|other| self.order.always_comes_before(other, id));
        stored.has(label) || (is_of_earlier_phase && !was_adopted(&self.prefix.store, label.name()))
    }

    fn group_change(
        &self,
        id: PackageId,
        label: &InputLabel,
        stored: &Inputs,
    ) -> Result<Option<Change>> {
        let group = &self.tree.groups[label.name()];
        let old_digest = stored.value(label).unwrap_or_default();

        let members = self.changed_members(id, group, old_digest)?;
        if members.is_empty() {
            return Ok(None);
        }
        Ok(Some(Change {
            step: TOOL_STEP,
            what: format!("{} in {label} changed", text::some_of(members)),
        }))
    }

    /// Judges the tools that packages write straight into the prefix. A change needs both a new
    /// build of a self-installer and new content in the tools.
    fn judge_direct_writes(
        &self,
        id: PackageId,
        differing: &[&InputLabel],
        stored: &Inputs,
        today: &Inputs,
        changes: &mut SurroundingChanges,
    ) {
        let content = InputLabel::unnamed(InputKind::PrefixTools);
        let has_new_content = stored.has(&content) && differing.contains(&&content);

        let mut installers = differing.iter().filter(|label| ***label != content);
        let rebuilt = installers.find(|label| self.is_news(id, label, stored));
        if let Some(installer) = rebuilt
            && has_new_content
        {
            changes.to_rebuild.push(Change {
                step: TOOL_STEP,
                what: format!("{} changed the tools in the prefix", installer.name()),
            });
            return;
        }

        // Keep the stored values while a toolchain package is unfinished, since the second half of
        // its change is still to come.
        let is_halfway = |other: &PackageId| {
            let stamps = StepStamps::new(&self.prefix.store, &self.tree[*other].name);
            stamps.has(START) && !stamps.finished()
        };
        if !differing.is_empty() && !self.toolchain_packages(id, today).iter().any(is_halfway) {
            changes.to_adopt.extend(differing.iter().copied().cloned());
        }
    }

    fn moved_branches(&self, id: PackageId, stored: &Inputs) -> Vec<Change> {
        let fetched = self.fetched_commits(id);

        let mut moved = Vec::new();
        for label in fetched.labels() {
            if fetched.value(label) != stored.value(label) {
                let (folder, _) = label.name().split_once('=').unwrap_or_default();
                moved.push(Change {
                    step: Step::FetchExtract,
                    what: format!("git source {folder} has new commits"),
                });
            }
        }
        moved
    }
}

fn changed(label: &InputLabel, stored: &Inputs) -> Change {
    let verb = if stored.has(label) {
        "changed"
    } else {
        "is new"
    };
    Change {
        step: TOOL_STEP,
        what: format!("{label} {verb}"),
    }
}
