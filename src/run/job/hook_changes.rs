//! Carries what hooks change in the variables, environment and directory over to later runs.

use crate::plan::Work;
use crate::process::Env;
use crate::recipe::{Step, Var, Vars};
use crate::state::hook_state::{HookChanges, SavedHookState};
use crate::steps::StepContext;
use anyhow::Result;
use std::path::Path;

/// What one package's hooks have changed, step by step.
pub struct HookStateKeeper {
    /// What the recipe gives, before any hook.
    original_env: Env,
    original_vars: Vars,
    saved: SavedHookState,
}

impl HookStateKeeper {
    /// Applies what hooks changed in the steps before `work`, and forgets the rest.
    pub fn resume(context: &mut StepContext, work: &Work) -> Result<Self> {
        let mut changes = Self {
            original_env: context.env.clone(),
            original_vars: context.vars.clone(),
            saved: SavedHookState::load(&context.shared.tree.settings, &context.package.name),
        };
        if changes.saved == SavedHookState::default() {
            return Ok(changes);
        }

        changes.saved.at_failure = None;
        match work.steps.first() {
            Some(first) if !work.fresh => changes.saved.after.retain(|step, _| *step < first),
            _ => changes.saved.after.clear(),
        }
        changes.save(context)?;

        if let Some(delta) = changes.saved.latest() {
            delta.apply(&mut context.env, &mut context.vars, &mut context.cwd);
        }
        Ok(changes)
    }

    /// Saves the changes so far, for a later run that resumes after `step`.
    pub fn save_after(&mut self, step: Step, context: &StepContext) -> Result<()> {
        let delta = self.delta(&context.env, &context.vars, &context.cwd);
        let previous = self.saved.latest().cloned().unwrap_or_default();
        if delta == previous {
            return Ok(());
        }

        self.saved.after.insert(step, delta);
        self.save(context)
    }

    /// Saves the environment of the command that failed, for the package shell, and returns it.
    pub fn save_at_failure(&mut self, context: &StepContext) -> Result<Env> {
        let (env, cwd) = match &context.failed_command {
            Some(command) => (&command.env, &command.cwd),
            None => (&context.env, &context.cwd),
        };

        self.saved.at_failure = Some(self.delta(env, &context.vars, cwd));
        self.save(context)?;
        Ok(env.clone())
    }

    fn delta(&self, env: &Env, vars: &Vars, cwd: &Path) -> HookChanges {
        let has_moved = cwd != self.original_vars.path(Var::BUILD_DIR);
        let new_cwd = has_moved.then(|| cwd.into());
        HookChanges::between(
            (&self.original_env, &self.original_vars),
            (env, vars),
            new_cwd,
        )
    }

    fn save(&self, context: &StepContext) -> Result<()> {
        self.saved
            .save(&context.shared.tree.settings, &context.package.name)
    }
}
