//! Carries what hooks change in the variables, environment and directory over to later runs.

use super::attempt::JobAttempt;
use crate::plan::Reason;
use crate::process::Env;
use crate::recipe::{Step, Var, Vars};
use crate::state::hook_state::{ChangedTexts, HookChanges, SavedHookState};
use crate::steps::StepContext;
use anyhow::Result;
use std::path::Path;

/// What one package's hooks have changed, step by step.
pub struct HookStateKeeper {
    /// The environment that the recipe gives, before any hook.
    original_env: Env,
    original_vars: Vars,
    saved: SavedHookState,
}

impl HookStateKeeper {
    /// Applies what hooks changed before the point where the job begins, and forgets the rest.
    pub fn resume(context: &mut StepContext, attempt: JobAttempt) -> Result<Self> {
        let mut keeper = Self {
            original_env: context.env.clone(),
            original_vars: context.vars.clone(),
            saved: SavedHookState::load(&context.shared.tree.settings, &context.package.name),
        };
        let was_empty = keeper.saved.is_empty();
        keeper.saved.follow_tree(context.shared.tree);
        if was_empty {
            return Ok(keeper);
        }

        if attempt.work.is_only_tests() {
            // Tests get the state from right after `build`. The stored state does not change.
            keeper.saved.at_failure = None;
            keeper.saved.after_pre_hook.clear();
            keeper.saved.after.retain(|step, _| *step <= Step::Build);
        } else {
            keeper.forget_steps_that_run_again(attempt)?;
            keeper.save(context)?;
        }

        if let Some(delta) = keeper.saved.latest() {
            delta.apply(&mut context.env, &mut context.vars, &mut context.cwd);
        }
        Ok(keeper)
    }

    /// The plain variables that hooks have set so far.
    pub fn shell_variables(&self) -> ChangedTexts {
        match self.saved.latest() {
            Some(delta) => delta.shell_variables.clone(),
            None => ChangedTexts::new(),
        }
    }

    /// Whether an earlier run finished this step's pre-hook, and then stopped in the step.
    pub fn resumes_after_pre_hook(&self, step: Step) -> bool {
        self.saved.after_pre_hook.contains_key(&step)
    }

    /// Saves the changes so far, for a later run that resumes within `step`.
    pub fn save_after_pre_hook(
        &mut self,
        step: Step,
        context: &StepContext,
        shell_variables: &ChangedTexts,
    ) -> Result<()> {
        let delta = self.delta(context, &context.env, &context.cwd, shell_variables);
        self.saved.after_pre_hook.insert(step, delta);
        self.save(context)
    }

    /// Saves the changes so far, for a later run that resumes after `step`.
    pub fn save_after(
        &mut self,
        step: Step,
        context: &StepContext,
        shell_variables: &ChangedTexts,
    ) -> Result<()> {
        let had_pre_hook = self.saved.after_pre_hook.remove(&step).is_some();
        let delta = self.delta(context, &context.env, &context.cwd, shell_variables);
        let previous = self.saved.latest().cloned().unwrap_or_default();
        if delta == previous && !had_pre_hook {
            return Ok(());
        }

        self.saved.after.insert(step, delta);
        self.save(context)
    }

    /// Saves the environment of the command that failed, for the package shell, and returns it.
    pub fn save_at_failure(
        &mut self,
        context: &StepContext,
        shell_variables: &ChangedTexts,
    ) -> Result<Env> {
        let (env, cwd) = match &context.failed_command {
            Some(command) => (&command.env, &command.cwd),
            None => (&context.env, &context.cwd),
        };

        self.saved.at_failure = Some(self.delta(context, env, cwd, shell_variables));
        self.save(context)?;
        Ok(env.clone())
    }

    fn forget_steps_that_run_again(&mut self, attempt: JobAttempt) -> Result<()> {
        let work = attempt.work;
        self.saved.at_failure = None;

        let first = match work.steps.first() {
            Some(first) if !attempt.is_fresh() => first,
            _ => Step::FetchClean,
        };
        self.saved.after.retain(|step, _| *step < first);

        // With a redo mark, run the pre-hook again: the mark shows a change that `--keep-stale`
        // skipped, and it may be in the hook.
        let resumes = work.reason == Reason::Resumes(first) && !attempt.ledger.requires_redo()?;
        self.saved
            .after_pre_hook
            .retain(|step, _| *step == first && resumes);
        Ok(())
    }

    fn delta(
        &self,
        context: &StepContext,
        env: &Env,
        cwd: &Path,
        shell_variables: &ChangedTexts,
    ) -> HookChanges {
        let has_moved = cwd != self.original_vars.path(Var::BUILD_DIR);
        let new_cwd = has_moved.then(|| cwd.into());
        let mut delta = HookChanges::between(
            (&self.original_env, &self.original_vars),
            (env, &context.vars),
            new_cwd,
        );
        delta.shell_variables = shell_variables.clone();
        delta
    }

    fn save(&self, context: &StepContext) -> Result<()> {
        self.saved
            .save(&context.shared.tree.settings, &context.package.name)
    }
}
