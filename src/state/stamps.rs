//! midipix_build's state files: an empty `.<package>.<step>` in the work directory for each finished step.

use crate::error::PathContext;
use crate::fs;
use crate::recipe::{Step, StepSet};
use anyhow::Result;
use std::path::{Path, PathBuf};

/// Marks a base directory that has been prepared.
pub const START: &str = "start";

#[derive(Clone, Copy)]
pub struct StepStamps<'a> {
    pub work_dir: &'a Path,
    pub package: &'a str,
}

impl StepStamps<'_> {
    pub fn path(&self, name: &str) -> PathBuf {
        self.work_dir.join([".", self.package, ".", name].concat())
    }

    pub fn has(&self, name: &str) -> bool {
        self.path(name).exists()
    }

    pub fn finished(&self) -> bool {
        self.has(Step::Finish.name())
    }

    pub fn done(&self) -> StepSet {
        StepSet::ALL
            .iter()
            .filter(|step| self.has(step.name()))
            .collect()
    }

    pub fn set(&self, name: &str) -> Result<()> {
        let path = self.path(name);
        std::fs::File::create(&path).map(drop).at("write", &path)
    }

    /// The last step goes first, so that an interruption leaves no gap before a finished step.
    pub fn clear(&self, steps: StepSet) -> Result<()> {
        steps
            .iter()
            .rev()
            .try_for_each(|step| fs::remove(&self.path(step.name())))
    }

    /// Also the states that hooks keep under names of their own.
    pub fn clear_all(&self) -> Result<()> {
        self.clear(StepSet::ALL)?;
        let start = format!(".{}.", self.package);
        let is_own = |path: &&PathBuf| {
            fs::file_name(path)
                .strip_prefix(&start)
                .is_some_and(|state| !state.contains('.'))
                && path.is_file()
        };
        fs::list(self.work_dir)?
            .iter()
            .filter(is_own)
            .try_for_each(|path| fs::remove(path))
    }
}
