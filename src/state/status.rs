//! What the planner is told about a package.

use crate::recipe::{PackageId, Step, StepSet};
use anyhow::Result;
use serde::Serialize;

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Change {
    /// The first step that it makes stale.
    pub step: Step,
    pub what: String,
}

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
pub struct Remains {
    /// The source and the build directory.
    pub build: bool,
    pub stage: bool,
}

/// The records of a prefix in which nothing has been built.
pub struct Empty;

impl Records for Empty {
    fn status(&self, _: PackageId) -> Result<Status> {
        Ok(Status::default())
    }

    fn remains(&self, _: PackageId) -> Remains {
        Remains::default()
    }
}

pub trait Records {
    fn status(&self, id: PackageId) -> Result<Status>;
    fn remains(&self, id: PackageId) -> Remains;
}
