//! Compares each package's recipe with what the prefix was built from.

use super::fingerprinter::Fingerprinter;
use super::footprints::Footprints;
use super::install_evidence::is_really_installed;
use super::redo_mark::RedoMark;
use super::stamps::{START, StepStamps};
use super::status::{ExistingDirs, Status, StatusSource};
use super::{absent_inputs, deleted_work_dir};
use crate::fingerprint::{Change, Inputs};
use crate::fs;
use crate::prefix::Prefix;
use crate::recipe::{PackageId, Step, StepSet, Tree, Var, Vars};
use crate::store::Stored;
use anyhow::Result;
use std::collections::HashSet;
use std::sync::OnceLock;

/// Finds out how far each package has been built, and what has changed since. It writes nothing.
pub struct StatusChecker<'a> {
    pub(super) tree: &'a Tree,
    pub(super) prefix: &'a Prefix,
    /// The fingerprinter, which the build shares so that no file is digested twice.
    pub fingerprinter: Fingerprinter<'a>,
    /// Whether the inputs that wait for `--update` count as changes.
    pub takes_updates: bool,
    /// The packages whose stamps went with the whole work directory.
    finished_without_stamps: OnceLock<HashSet<String>>,
}

impl StatusSource for StatusChecker<'_> {
    fn status(&self, id: PackageId) -> Result<Status> {
        let stamps = self.stamps(id);
        let mut status = if stamps.finished() {
            self.status_of_finished(id)?
        } else if stamps.has(START) {
            let done = stamps.done();
            let inputs = self.fingerprinter.inputs(id)?;
            self.status_of_started(id, done, &inputs)?
        } else if self.lost_stamps_with_work_dir(id) {
            self.status_of_finished(id)?
        } else {
            return Ok(Status::default());
        };

        let around = self.fingerprinter.changes_around(id)?;
        status.changes.extend(around.to_rebuild);
        if self.takes_updates {
            status.changes.extend(around.to_update);
        }

        RedoMark::of(&self.tree.settings.store, stamps.package).add_to(&mut status.changes)?;
        Ok(status)
    }

    fn existing_dirs(&self, id: PackageId) -> ExistingDirs {
        let package = &self.tree[id];
        let vars = &package.vars;

        let sources = self.tree.sources(package, vars).unwrap_or_default();
        let has_its_source = sources.is_empty() || fs::has_entries(&vars.source_dir());
        let has_build_dirs = has_its_source && vars.path(Var::BUILD_DIR).is_dir();
        let footprints = Footprints::load(&self.tree.settings.store, package);

        let mut dirs = ExistingDirs {
            base: holds_more_than_stage(vars),
            build: has_build_dirs && footprints.may_hold_build_of(package),
            stage: vars.path(Var::DESTDIR).is_dir(),
            ..ExistingDirs::default()
        };
        let stamps = self.stamps(id);
        let has_footprint = footprints.by_package.contains_key(&package.name);
        if has_footprint || stamps.has(START) || stamps.finished() {
            dirs.leftovers = footprints.leftovers(package);
        }
        dirs
    }

    fn undeclared_dependencies(&self, id: PackageId) -> Result<Vec<PackageId>> {
        let surroundings = &self.fingerprinter.surroundings;
        let today = self.fingerprinter.surroundings_of(id)?;
        let mut packages = surroundings.toolchain_packages(id, &today);
        packages.extend(surroundings.optional_dependencies(id));

        // Include the stored toolchain, since a compiler that has been removed may be about to be
        // installed again.
        if let Some(stored) = self.fingerprinter.summary(id)? {
            packages.extend(surroundings.toolchain_packages(id, &stored.surroundings));
        }
        if self.takes_updates {
            packages.extend(surroundings.group_dependencies(id));
        }
        Ok(packages)
    }
}

impl<'a> StatusChecker<'a> {
    pub fn new(tree: &'a Tree, prefix: &'a Prefix) -> Self {
        Self {
            tree,
            prefix,
            fingerprinter: Fingerprinter::new(tree, prefix),
            takes_updates: false,
            finished_without_stamps: OnceLock::new(),
        }
    }

    /// The package's stamps.
    pub fn stamps(&self, id: PackageId) -> StepStamps<'a> {
        StepStamps::new(&self.tree.settings.store, &self.tree[id].name)
    }

    fn lost_stamps_with_work_dir(&self, id: PackageId) -> bool {
        let find = || deleted_work_dir::finished_packages(&self.tree.settings, self.prefix);
        let finished = self.finished_without_stamps.get_or_init(find);
        finished.contains(&self.tree[id].name)
    }

    /// The status of a finished package. It should have two files: its record in the prefix, and
    /// its stored inputs.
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
            Stored::Missing if is_really_installed(self.tree, self.prefix, &self.tree[id])? => {
                status.unrecorded = true;
            }
            Stored::Missing => return Ok(Status::default()),
            Stored::Damaged => {
                let change = damaged_record(Step::Install, "installed files");
                status.changes.push(change);
            }
        }
        Ok(status)
    }

    /// Compares today's `inputs` with the stored inputs, which the steps in `done` ran with.
    fn status_of_started(&self, id: PackageId, done: StepSet, inputs: &Inputs) -> Result<Status> {
        let mut status = unchanged(done, inputs);
        match self.fingerprinter.stored_inputs(id)? {
            Stored::Present(stored) => {
                let today = absent_inputs::fill_in(&self.fingerprinter, id, inputs, &stored);
                status.changes = today.changes_since(&stored);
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

fn holds_more_than_stage(vars: &Vars) -> bool {
    let stages = [vars.path(Var::DESTDIR), vars.path(Var::DESTDIR_HOST)];
    let entries = fs::list(vars.base_dir()).unwrap_or_default();
    entries.iter().any(|entry| !stages.contains(entry))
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

/// The change for a damaged stored file. It makes a build from `step` write the file again.
fn damaged_record(step: Step, contents: &str) -> Change {
    Change {
        step,
        what: format!("its record of {contents} is damaged"),
    }
}
