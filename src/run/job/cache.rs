//! The binary cache's part in a job: when staged files are taken from it, and when added to it.

use super::attempt::JobAttempt;
use crate::cache::CacheEntry;
use crate::fs;
use crate::named::Named;
use crate::plan::{Demand, PlannedJob, Reason, Work};
use crate::process::Env;
use crate::recipe::{Step, StepSet, Var};
use crate::run::context::JobContext;
use crate::state::edits::Edits;
use crate::steps::StepContext;
use anyhow::Result;

/// Whether the cache is asked for the package. What the user restarts by name is really built.
pub fn may_restore(context: &JobContext, job: &PlannedJob, work: &Work) -> bool {
    context.options.cache.is_some()
        && job.demand == Demand::AsNeeded
        && work.steps.contains(Step::Build)
        && !matches!(work.reason, Reason::Resumes(_))
        && !context.shared.tree.request.tests
        && !context.package(job).vars.flag(Var::NO_CACHE)
}

/// One job's use of the cache.
pub struct JobCache<'a> {
    attempt: JobAttempt<'a>,
    /// `None` if there is no cache, or the package cannot be cached.
    entry: Option<CacheEntry<'a>>,
    was_restored: bool,
}

impl<'a> JobCache<'a> {
    /// `env` is what the recipe gives, before the compiler wrappers change it.
    pub fn open(attempt: JobAttempt<'a>, fingerprint: &str, env: &Env) -> Result<Self> {
        let shared = &attempt.context.shared;
        let id = attempt.job.package;
        let entry = match &attempt.context.options.cache {
            Some(cache) => cache.entry(shared.tree, shared.checker, id, fingerprint, env)?,
            None => None,
        };
        Ok(Self {
            attempt,
            entry,
            was_restored: false,
        })
    }

    /// Fills the stage from the cache, if that is allowed and the cache has the package.
    pub fn restore(&mut self, step_context: &mut StepContext) -> Result<()> {
        if self.unpack_entry()? {
            step_context.log.line("restored from the cache");
            self.remove_old_build()?;
            step_context.cwd = self.attempt.package.vars.base_dir().into();
            self.mark_as_staged()?;
            self.attempt.redo_mark().clear()?;
            self.was_restored = true;
        }
        Ok(())
    }

    pub fn was_restored(&self) -> bool {
        self.was_restored
    }

    /// The digest of what the key covers besides the recipe. `None` if there is no entry.
    pub fn conditions(&self) -> Option<&str> {
        self.entry.as_ref().map(CacheEntry::conditions)
    }

    /// Adds the staged files to the cache, if they are the whole result of the recipe. `began` is
    /// when the first of the steps that made them began, on the clock that stamps files.
    pub fn store(&self, step_context: &StepContext, began: i64) -> Result<()> {
        let Some(entry) = &self.entry else {
            return Ok(());
        };
        let was_built = !self.was_restored && step_context.is_recorded;
        let is_all_staged = !self.attempt.capture().has_files();
        if !was_built || !is_all_staged || !self.followed_the_recipe() || !entry.is_writable() {
            return Ok(());
        }

        // What was written straight into the prefix would be missing from the entry.
        let shared = &self.attempt.context.shared;
        if shared
            .prefix
            .find_strays(&shared.tree.settings, began)?
            .is_empty()
        {
            entry.store(shared.fetcher, &|text| self.attempt.warn(text))?;
        }
        Ok(())
    }

    /// Returns whether the stage was filled.
    fn unpack_entry(&self) -> Result<bool> {
        let attempt = self.attempt;
        match &self.entry {
            Some(entry) if may_restore(attempt.context, attempt.job, attempt.work) => {
                entry.restore(attempt.context.shared.fetcher, &|text| attempt.warn(text))
            }
            _ => Ok(false),
        }
    }

    /// Whatever is left of an earlier build is not what the restored files came from.
    fn remove_old_build(&self) -> Result<()> {
        let vars = &self.attempt.package.vars;
        for dir in [vars.path(Var::BUILD_DIR), vars.source_dir()] {
            if dir != vars.base_dir() {
                fs::remove(&dir)?;
            }
        }
        Ok(())
    }

    fn mark_as_staged(&self) -> Result<()> {
        let steps = self.attempt.package.steps & StepSet::through(Step::InstallLibs);
        for step in steps.iter() {
            self.attempt.stamps().set(step.name())?;
        }
        Ok(())
    }

    /// Edited source, a kept stale step or a hand-picked list of steps is not what the recipe
    /// describes.
    fn followed_the_recipe(&self) -> bool {
        let attempt = self.attempt;
        Edits::noted(attempt.context.shared.tree, attempt.package).is_empty()
            && !attempt.context.options.keep_stale
            && !matches!(attempt.job.demand, Demand::Steps(_))
    }
}
