//! The one writer of a package's stamps and redo mark during a job.

use crate::fs;
use crate::named::Named;
use crate::recipe::{Package, Step, StepSet};
use crate::state::redo_mark::RedoMark;
use crate::state::stamps::{START, StepStamps};
use crate::store::Store;
use anyhow::Result;

/// Records which steps are done, and the step that the next plain build must restart from.
#[derive(Clone, Copy)]
pub struct Ledger<'a> {
    store: &'a Store,
    package: &'a Package,
}

impl<'a> Ledger<'a> {
    pub fn of(store: &'a Store, package: &'a Package) -> Self {
        Self { store, package }
    }

    pub fn was_started(self) -> bool {
        self.stamps().has(START) || self.stamps().finished()
    }

    pub fn is_done(self, step: Step) -> bool {
        self.stamps().has(step.name())
    }

    pub fn mark_started(self) -> Result<()> {
        self.stamps().set(START)
    }

    pub fn mark_done(self, step: Step) -> Result<()> {
        self.stamps().set(step.name())
    }

    /// Marks the package's steps up to `last` as done, after a restore from the binary cache.
    pub fn mark_done_through(self, last: Step) -> Result<()> {
        for step in (self.package.steps & StepSet::through(last)).iter() {
            self.mark_done(step)?;
        }
        Ok(())
    }

    pub fn unmark(self, steps: StepSet) -> Result<()> {
        self.stamps().clear(steps)
    }

    pub fn unmark_everything(self) -> Result<()> {
        let stamps = self.stamps();
        // Hooks may write stamps with names of their own, which only a listing of the directory
        // finds.
        if stamps.has(START) && self.package.hooks.needs_shell() {
            return stamps.clear_all();
        }
        stamps.clear(StepSet::ALL)?;
        fs::remove(&stamps.path(START))
    }

    /// Makes the next plain build restart from this step, unless an earlier step is marked already.
    pub fn require_redo(self, step: Step) -> Result<()> {
        self.redo_mark().set(step)
    }

    pub fn requires_redo(self) -> Result<bool> {
        Ok(self.redo_mark().step()?.is_some())
    }

    /// Clears the redo mark. Call it when the directories hold nothing stale.
    pub fn cancel_redo(self) -> Result<()> {
        self.redo_mark().clear()
    }

    fn stamps(self) -> StepStamps<'a> {
        StepStamps::new(self.store, &self.package.name)
    }

    fn redo_mark(self) -> RedoMark {
        RedoMark::of(self.store, &self.package.name)
    }
}
