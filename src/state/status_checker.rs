//! Compares each package's recipe with what the prefix was built from.

use super::fingerprinter::Fingerprinter;
use super::stamps::{START, StepStamps};
use super::status::{ExistingDirs, Status, StatusSource};
use crate::fingerprint::{Change, Inputs};
use crate::fs;
use crate::prefix::Prefix;
use crate::recipe::{PackageId, Step, StepSet, Tree, Var};
use crate::store::Stored;
use anyhow::Result;

/// Finds out how far each package has been built, and what has changed since. It writes nothing.
pub struct StatusChecker<'a> {
    pub(super) tree: &'a Tree,
    pub(super) prefix: &'a Prefix,
    /// The build shares it, so that no file's digest is taken twice.
    pub fingerprinter: Fingerprinter<'a>,
}

impl StatusSource for StatusChecker<'_> {
    fn status(&self, id: PackageId) -> Result<Status> {
        let stamps = self.stamps(id);
        if stamps.finished() {
            self.status_of_finished(id)
        } else if stamps.has(START) {
            let done = stamps.done();
            let inputs = self.fingerprinter.inputs(id)?;
            self.status_of_started(id, done, &inputs)
        } else {
            Ok(Status::default())
        }
    }

    fn existing_dirs(&self, id: PackageId) -> ExistingDirs {
        let package = &self.tree[id];
        let vars = &package.vars;

        let sources = self.tree.sources(package, vars).unwrap_or_default();
        let has_its_source = sources.is_empty() || fs::has_entries(&vars.source_dir());
        ExistingDirs {
            build: has_its_source && vars.path(Var::BUILD_DIR).is_dir(),
            stage: vars.path(Var::DESTDIR).is_dir(),
        }
    }
}

impl<'a> StatusChecker<'a> {
    pub fn new(tree: &'a Tree, prefix: &'a Prefix) -> Self {
        Self {
            tree,
            prefix,
            fingerprinter: Fingerprinter::new(tree, prefix),
        }
    }

    /// The package's state files.
    pub fn stamps(&self, id: PackageId) -> StepStamps<'a> {
        StepStamps::new(&self.tree.settings.store, &self.tree[id].name)
    }

    /// A finished package should have two files: its record in the prefix, and its stored inputs.
    fn status_of_finished(&self, id: PackageId) -> Result<Status> {
        let inputs = self.fingerprinter.inputs(id)?;
        let header = Stored::classify(self.prefix.header(&self.tree[id].name))?;

        // Usually nothing has changed, and the record alone shows that.
        if let Stored::Present(header) = &header
            && header.fingerprint == inputs.fingerprint()
        {
            return Ok(unchanged(StepSet::ALL, &inputs));
        }

        let mut status = self.status_of_started(id, StepSet::ALL, &inputs)?;
        match header {
            Stored::Present(_) => {}
            Stored::Missing => status.unrecorded = true,
            Stored::Damaged => {
                let change = damaged_record(Step::Install, "installed files");
                status.changes.push(change);
            }
        }
        Ok(status)
    }

    /// Compares today's `inputs` with the stored ones, which the steps in `done` ran with.
    fn status_of_started(&self, id: PackageId, done: StepSet, inputs: &Inputs) -> Result<Status> {
        let mut status = unchanged(done, inputs);
        match self.fingerprinter.stored_inputs(id)? {
            Stored::Present(stored) => {
                status.changes = inputs.changes_since(&stored);
                status.has_patches |= stored.has_patches();
            }
            Stored::Missing => status.unrecorded = status.finished(),
            Stored::Damaged => {
                let change = damaged_record(Step::FetchExtract, "inputs");
                status.changes.push(change);
            }
        }
        Ok(status)
    }
}

fn unchanged(done: StepSet, inputs: &Inputs) -> Status {
    Status {
        started: true,
        done,
        changes: Vec::new(),
        has_patches: inputs.has_patches(),
        unrecorded: false,
    }
}

/// Damage counts as a change, so that a build from `step` writes the file again.
fn damaged_record(step: Step, contents: &str) -> Change {
    Change {
        step,
        what: format!("its record of {contents} is damaged"),
    }
}
