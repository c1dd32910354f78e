//! What the planner is told about a package.

use crate::fingerprint::Change;
use crate::recipe::{PackageId, Step, StepSet};
use anyhow::Result;

/// All that the planner knows of earlier runs. It reads nothing from the disk itself.
pub trait StatusSource {
    fn status(&self, id: PackageId) -> Result<Status>;

    /// It is separate because it is needed only for a package that has work to do.
    fn existing_dirs(&self, id: PackageId) -> ExistingDirs;

    /// The packages whose output is an input of this one, though its recipe does not name them.
    /// They form no cycle with each other or with declared dependencies.
    fn undeclared_dependencies(&self, id: PackageId) -> Result<Vec<PackageId>>;
}

/// How far a package has been built, and whether that still holds.
#[derive(Clone, Debug, Default)]
pub struct Status {
    /// A build has prepared its base directory.
    pub started: bool,
    /// The steps that have run. A finished package has all of them.
    pub done: StepSet,
    /// How the recipe differs from the one that those steps ran with.
    pub changes: Vec<Change>,
    /// It has patches today, or had some when those steps ran.
    pub has_patches: bool,
    /// Finished by something that keeps no records, such as midipix_build.
    pub unrecorded: bool,
}

impl Status {
    pub fn finished(&self) -> bool {
        self.done.contains(Step::Finish)
    }

    pub fn only_working_copy_changed(&self) -> bool {
        self.changes.iter().all(|change| change.step == Step::Build)
    }

    /// The step of the change that goes furthest back.
    pub fn first_changed_step(&self) -> Option<Step> {
        self.changes.iter().map(|change| change.step).min()
    }
}

/// Which of a package's directories have not been cleaned away, and what they hold.
#[derive(Clone, Copy, Debug, Default)]
pub struct ExistingDirs {
    /// The base directory holds more than the stage.
    pub base: bool,
    /// The source and the build directory.
    pub build: bool,
    /// The staging directory.
    pub stage: bool,
    pub leftovers: Leftovers,
}

/// What earlier runs have left in a package's directories. A step or hook that has left something
/// is given by the step that a change in its inputs goes back to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Leftovers {
    /// In the source, or anywhere else that no step empties.
    pub in_source: StepSet,
    pub in_build_dir: StepSet,
    /// A hook at or after `install` has changed the staged files.
    pub in_stage: bool,
    /// Such as a module's, in this package's source or build directory.
    pub of_other_packages: bool,
    /// Not every step was watched, so there may be more.
    pub is_presumed: bool,
}

/// Stands for a prefix in which nothing has been built.
pub struct EmptyPrefix;

impl StatusSource for EmptyPrefix {
    fn status(&self, _: PackageId) -> Result<Status> {
        Ok(Status::default())
    }

    fn existing_dirs(&self, _: PackageId) -> ExistingDirs {
        ExistingDirs::default()
    }

    fn undeclared_dependencies(&self, _: PackageId) -> Result<Vec<PackageId>> {
        Ok(Vec::new())
    }
}
