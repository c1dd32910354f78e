//! What the planner is told about a package.

use crate::fingerprint::Change;
use crate::recipe::{PackageId, Step, StepSet};
use anyhow::Result;

/// All that the planner knows of earlier runs. It reads nothing from the disk itself.
pub trait StatusSource {
    fn status(&self, id: PackageId) -> Result<Status>;

    /// The package's directories. This is separate from its status, since only a package with work
    /// to do needs it.
    fn existing_dirs(&self, id: PackageId) -> ExistingDirs;

    /// The packages whose output is an input of this package, though its recipe does not name them.
    /// They form no cycle with each other or with declared dependencies.
    fn undeclared_dependencies(&self, id: PackageId) -> Result<Vec<PackageId>>;
}

/// How far a package has been built, and whether that still holds.
#[derive(Clone, Debug, Default)]
pub struct Status {
    /// Whether a build has prepared its base directory.
    pub started: bool,
    /// The steps that have run. A finished package has all of them.
    pub done: StepSet,
    /// How today's inputs differ from the inputs that those steps ran with.
    pub changes: Vec<Change>,
    /// Whether it has patches today, or had some when those steps ran.
    pub has_patches: bool,
    /// Whether it was finished by a program that keeps no records, such as midipix_build.
    pub unrecorded: bool,
}

impl Status {
    pub fn finished(&self) -> bool {
        self.done.contains(Step::Finish)
    }

    pub fn only_working_copy_changed(&self) -> bool {
        self.changes.iter().all(|change| change.step == Step::Build)
    }

    /// The earliest restart step among the changes.
    pub fn first_changed_step(&self) -> Option<Step> {
        self.changes.iter().map(|change| change.step).min()
    }
}

/// Which of a package's directories have not been cleaned away, and what they hold.
#[derive(Clone, Copy, Debug, Default)]
pub struct ExistingDirs {
    /// Whether the base directory holds more than the stage.
    pub base: bool,
    /// Whether the source and the build directory exist.
    pub build: bool,
    /// Whether the stage exists.
    pub stage: bool,
    pub leftovers: Leftovers,
}

/// The files that earlier runs have left in a package's directories. Each step or hook that has
/// left files is given by its restart step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Leftovers {
    /// The steps that left files in the source, or anywhere else that no step empties.
    pub in_source: StepSet,
    pub in_build_dir: StepSet,
    /// Whether a hook at or after `install` has changed the staged files.
    pub in_stage: bool,
    /// Whether another package, such as a module, has left files in the source or build directory.
    pub of_other_packages: bool,
    /// Whether some step was not watched, so that there may be more leftovers.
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
