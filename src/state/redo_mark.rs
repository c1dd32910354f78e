//! The redo mark: a note that a package's steps ran on top of leftovers, as `-r a:build` may make
//! them do. Its files may then differ from a clean build's, so the next plain build restarts from
//! the marked step.

use crate::fingerprint::Change;
use crate::fs;
use crate::recipe::Step;
use crate::store::{Store, Stored, formats};
use anyhow::Result;
use std::path::PathBuf;

/// The step that one package must restart from, if any.
pub struct RedoMark {
    path: PathBuf,
}

impl RedoMark {
    pub fn of(store: &Store, package: &str) -> Self {
        let path = store.redo_mark(package);
        Self { path }
    }

    pub fn step(&self) -> Result<Option<Step>> {
        let step = match Stored::classify(formats::REDO_MARK.load(&self.path))? {
            Stored::Present(step) => Some(step),
            Stored::Damaged => Some(Step::FetchExtract),
            Stored::Missing => None,
        };
        Ok(step)
    }

    /// Sets the mark, unless it is already at an earlier step.
    pub fn set(&self, step: Step) -> Result<()> {
        let earliest = self.step()?.map_or(step, |marked| marked.min(step));
        formats::REDO_MARK.save(&self.path, &earliest)
    }

    pub fn clear(&self) -> Result<()> {
        fs::remove(&self.path)
    }

    /// Adds the mark as the first of `changes`, unless a change already restarts at least as early.
    pub(super) fn add_to(&self, changes: &mut Vec<Change>) -> Result<()> {
        let Some(step) = self.step()? else {
            return Ok(());
        };

        if changes.iter().all(|change| change.step > step) {
            let what = "its last build did not start from clean directories".into();
            changes.insert(0, Change { step, what });
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::{Change, RedoMark, Step};

    #[test]
    fn the_earliest_step_stays_and_a_damaged_mark_goes_back_to_the_source() {
        let dir = tempfile::tempdir().unwrap();
        let mark = RedoMark {
            path: dir.path().join("a"),
        };
        assert_eq!(mark.step().unwrap(), None);

        for step in [Step::Build, Step::Configure, Step::Install] {
            mark.set(step).unwrap();
        }
        assert_eq!(mark.step().unwrap(), Some(Step::Configure));

        std::fs::write(&mark.path, "crossmill re").unwrap();
        assert_eq!(mark.step().unwrap(), Some(Step::FetchExtract));
    }

    #[test]
    fn a_mark_is_a_change_only_if_no_other_goes_as_far_back() {
        let dir = tempfile::tempdir().unwrap();
        let mark = RedoMark {
            path: dir.path().join("a"),
        };
        mark.set(Step::Configure).unwrap();

        for (step, count) in [(Step::Build, 2), (Step::Configure, 1)] {
            let mut changes = vec![Change {
                step,
                what: String::new(),
            }];
            mark.add_to(&mut changes).unwrap();
            assert_eq!((changes.len(), changes[0].step), (count, Step::Configure));
        }
    }
}
