//! Stamps, which midipix_build and the manual call state files: an empty `.<package>.<step>` in the
//! work directory for each finished step.

use crate::error::PathContext;
use crate::named::Named;
use crate::recipe::{Step, StepSet};
use crate::store::Store;
use crate::{fs, time};
use anyhow::Result;
use std::fs::File;
use std::path::PathBuf;
use std::time::SystemTime;

/// The state of a package whose base directory has been prepared.
pub const START: &str = "start";

/// One package's stamps. A state is a step's name, [`START`], or a name that a hook chose.
#[derive(Clone, Copy)]
pub struct StepStamps<'a> {
    store: &'a Store,
    pub package: &'a str,
}

impl<'a> StepStamps<'a> {
    pub fn new(store: &'a Store, package: &'a str) -> Self {
        Self { store, package }
    }

    pub fn path(&self, state: &str) -> PathBuf {
        self.store.state_file(self.package, state)
    }

    pub fn has(&self, state: &str) -> bool {
        self.path(state).exists()
    }

    pub fn finished(&self) -> bool {
        self.has(Step::Finish.name())
    }

    pub fn finished_at(&self) -> Option<SystemTime> {
        fs::lstat(&self.path(Step::Finish.name()))?.modified().ok()
    }

    /// Whether a job has begun at or after this time, in milliseconds since 1970.
    pub fn began_since(&self, time: i64) -> bool {
        let stamp = fs::lstat(&self.path(START));
        stamp.is_some_and(|meta| time::milliseconds(time::modified_at(&meta)) >= time)
    }

    /// The steps that have a stamp.
    pub fn done(&self) -> StepSet {
        StepSet::ALL
            .iter()
            .filter(|step| self.has(step.name()))
            .collect()
    }

    pub fn set(&self, state: &str) -> Result<()> {
        let path = self.path(state);
        File::create(&path).at("write", &path)?;
        Ok(())
    }

    /// Removes the stamps, last step first, so that an interruption leaves no gap before a finished
    /// step.
    pub fn clear(&self, steps: StepSet) -> Result<()> {
        for step in steps.iter().rev() {
            fs::remove(&self.path(step.name()))?;
        }
        Ok(())
    }

    /// Clears every step, and also the states that hooks keep under names of their own.
    pub fn clear_all(&self) -> Result<()> {
        self.clear(StepSet::ALL)?;

        for path in self.store.state_files(|package| package == self.package)? {
            fs::remove(&path)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::{START, Step, StepSet, StepStamps, Store};

    #[test]
    fn clearing_a_package_takes_its_hooks_states_and_spares_other_packages() {
        let dir = tempfile::tempdir().unwrap();
        let store = Store::new(dir.path(), dir.path());
        let [own, other] = ["lib", "lib_host"].map(|name| StepStamps::new(&store, name));
        for state in [START, "build", "finish", "chosen_by_hook"] {
            own.set(state).unwrap();
            other.set(state).unwrap();
        }

        own.clear(StepSet::starting_at(Step::Install)).unwrap();
        assert_eq!(Vec::from_iter(own.done().iter()), [Step::Build]);

        own.clear_all().unwrap();
        assert!(!own.has(START) && !own.has("chosen_by_hook"));
        assert!(other.finished() && other.has("chosen_by_hook"));
    }
}
