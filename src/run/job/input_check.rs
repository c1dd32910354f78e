//! Notices a patch, source or other file of the tree that changes while its package is built.

use super::attempt::JobAttempt;
use crate::fingerprint::{InputKind, InputLabel, Inputs};
use crate::recipe::Step;
use crate::{fs, text, time};
use anyhow::Result;
use std::path::Path;

/// The files among the inputs that a job has recorded.
#[derive(Default)]
pub struct StartingInputs {
    files: Inputs,
    /// When they were read, on the file clock.
    read_at: i64,
}

impl StartingInputs {
    pub fn new(inputs: &Inputs, read_at: i64) -> Self {
        Self {
            files: only_files(inputs),
            read_at,
        }
    }

    /// Whether the files are still as they were recorded. If not, the next build repeats the
    /// affected steps.
    pub fn still_hold(&self, attempt: JobAttempt) -> Result<bool> {
        if self.files.labels().next().is_none() {
            return Ok(true);
        }

        let shared = &attempt.context.shared;
        let today = only_files(&shared.checker.fingerprinter.inputs(attempt.job.package)?);
        let changes = today.changes_since(&self.files);
        let mut step = changes.iter().map(|change| change.step).min();
        let mut labels = today.labels_differing_from(&self.files);

        // A rewritten patch counts even if its content is back to what was recorded, since the
        // build may have read it in between.
        for label in self.files.labels() {
            if self.is_rewritten_patch(label, &shared.tree.root) && !labels.contains(&label) {
                labels.push(label);
                step = Some(Step::FetchExtract);
            }
        }
        let Some(step) = step else {
            return Ok(true);
        };

        attempt.ledger.require_redo(step)?;
        let names = text::some_of(labels.iter().map(|label| label.as_str()));
        attempt.warn(format!(
            "{names} changed during the build, so the next build does it again"
        ));
        Ok(false)
    }

    fn is_rewritten_patch(&self, label: &InputLabel, tree_root: &Path) -> bool {
        let path = fs::resolve(&tree_root.join(label.name()));
        label.kind() == InputKind::Patch
            && path.starts_with(tree_root)
            && fs::lstat(&path).is_some_and(|meta| time::changed_at(&meta) > self.read_at)
    }
}

fn only_files(inputs: &Inputs) -> Inputs {
    inputs.of_kinds(|kind| {
        matches!(
            kind,
            InputKind::Source | InputKind::Patch | InputKind::File | InputKind::ExecuteBit
        )
    })
}
