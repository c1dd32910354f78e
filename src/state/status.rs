//! What the planner is told about a package.

use crate::fingerprint::Change;
use crate::recipe::{PackageId, Step, StepSet};
use anyhow::Result;

#[derive(Clone, Debug, Default)]
pub struct Status {
    pub started: bool,
    /// Every step, if the package is finished.
    pub done: StepSet,
    /// How the recipe differs from the one that those steps ran with.
    pub changes: Vec<Change>,
    pub has_patches: bool,
    /// Finished by something that keeps no records, such as midipix_build.
    pub unrecorded: bool,
}

impl Status {
    pub fn finished(&self) -> bool {
        self.done.contains(Step::Finish)
    }
}

/// Which directories have not been cleaned away.
#[derive(Clone, Copy, Debug, Default)]
pub struct ExistingDirs {
    /// The source and the build directory.
    pub build: bool,
    pub stage: bool,
}

/// The records of a prefix in which nothing has been built.
pub struct EmptyPrefix;

impl StatusSource for EmptyPrefix {
    fn status(&self, _: PackageId) -> Result<Status> {
        Ok(Status::default())
    }

    fn existing_dirs(&self, _: PackageId) -> ExistingDirs {
        ExistingDirs::default()
    }
}

pub trait StatusSource {
    fn status(&self, id: PackageId) -> Result<Status>;
    fn existing_dirs(&self, id: PackageId) -> ExistingDirs;
}
