//! Calls one package's hooks, with the arguments that midipix_build gives them.

use super::hook_shell::HookShell;
use crate::plan::{Demand, PlannedJob, Reason, Work};
use crate::recipe::StepSet;
use crate::recipe::hooks::Hook;
use crate::run::context::JobContext;
use crate::state::hook_state::ChangedTexts;
use crate::steps::StepContext;
use anyhow::Result;
use indexmap::IndexMap;

/// A package's hooks, and the shell that runs them.
pub struct HookCaller<'a> {
    job_context: &'a JobContext<'a>,
    /// The name of each hook's shell function.
    functions: IndexMap<Hook, String>,
    /// The argument that tells each hook which steps are restarted.
    restart_argument: String,
    /// The hook shell. `None` until a hook needs it.
    shell: Option<HookShell>,
    /// The plain variables that hooks have set. A new shell starts with them.
    pub shell_variables: ChangedTexts,
}

impl<'a> HookCaller<'a> {
    pub fn new(job_context: &'a JobContext<'a>, job: &PlannedJob, work: &Work) -> Self {
        Self {
            job_context,
            functions: job_context.package(job).hooks.found.clone(),
            restart_argument: restart_argument(job.demand, work),
            shell: None,
            shell_variables: ChangedTexts::new(),
        }
    }

    pub fn has(&self, hook: Hook) -> bool {
        self.functions.contains_key(&hook)
    }

    /// Whether a hook runs before, after or instead of one of the steps. An `_all` hook does.
    pub fn has_any_in(&self, steps: StepSet) -> bool {
        let is_in_steps = |hook: &Hook| hook.step().is_some_and(|step| steps.contains(step));
        self.has(Hook::All) || self.functions.keys().any(is_in_steps)
    }

    /// From now on the package has no hooks.
    pub fn forget_all(&mut self) {
        self.functions.clear();
    }

    pub fn has_shell(&self) -> bool {
        self.shell.is_some()
    }

    /// Ends the shell, so that the next hook gets a new shell. Use it for a change that a running
    /// process cannot adopt.
    pub fn end_shell(&mut self) {
        self.shell = None;
    }

    /// Asks the shell which hooks exist, if the vars file runs commands. Those commands may define
    /// hooks that its text does not show.
    pub fn discover(&mut self, context: &mut StepContext) -> Result<()> {
        let code = &context.package.hooks.code;
        if !code.is_group_recipe || !code.outline.runs_commands {
            return Ok(());
        }

        let mut candidates = IndexMap::new();
        for hook in Hook::every() {
            candidates.insert(hook, self.possible_names(hook, context));
        }
        let all_names: Vec<String> = candidates.values().flatten().cloned().collect();
        let dir = self.job_context.hook_shells_dir()?;
        let shell = HookShell::start(context, dir, &self.shell_variables, &all_names)?;

        self.functions.clear();
        for (hook, names) in candidates {
            if let Some(name) = names.into_iter().find(|name| shell.defines(name)) {
                self.functions.insert(hook, name);
            }
        }
        self.shell = Some(shell);
        Ok(())
    }

    /// The names that the hook's function may have. The first defined name wins.
    fn possible_names(&self, hook: Hook, context: &StepContext) -> Vec<String> {
        let mut names: Vec<String> = context.package.hooks.candidates(hook).collect();

        // Every shell has a `pkg_<step>`. It is a hook only where the tree's text defines it.
        let for_every_package = format!("pkg_{}", hook.suffix());
        if self.functions.get(&hook) == Some(&for_every_package) {
            names.push(for_every_package);
        }
        names
    }

    /// Calls the hook, if the package has it.
    pub fn call(&mut self, hook: Hook, context: &mut StepContext) -> Result<()> {
        let Some(function) = self.functions.get(&hook) else {
            return Ok(());
        };

        // Start a new shell if the sandbox has changed, since a process cannot leave or enter a
        // sandbox.
        if let Some(shell) = &self.shell
            && !shell.runs_in(context.sandbox.as_ref())
        {
            self.shell = None;
        }
        let shell = match &mut self.shell {
            Some(shell) => shell,
            no_shell => {
                let dir = self.job_context.hook_shells_dir()?;
                no_shell.insert(HookShell::start(context, dir, &self.shell_variables, &[])?)
            }
        };

        let package = context.package;
        let restart = self.restart_argument.as_str();
        let arguments = if hook == Hook::All && package.compat.passes_only_steps_to_all_hook() {
            vec![restart]
        } else {
            vec![package.group.as_str(), package.name.as_str(), restart]
        };
        shell.call(context, function, &arguments)?;
        // Save variables only for vars files. An adapter's hooks pass none on, and may use bash's
        // arrays.
        if package.hooks.code.is_group_recipe {
            self.shell_variables = shell.listings.changes(context)?;
        }

        // The hook succeeded, so it has dealt with any command that failed within it.
        context.failed_command = None;
        Ok(())
    }
}

/// The restart argument for hooks: a list of steps, `ALL`, or nothing if the stamps say what is
/// left to do.
fn restart_argument(demand: Demand, work: &Work) -> String {
    if let Demand::Steps(steps) = demand
        && !work.fresh
    {
        return steps.to_string();
    }
    match work.reason {
        Reason::NotBuilt | Reason::Resumes(_) => String::new(),
        _ if work.fresh => "ALL".into(),
        _ => work.steps.to_string(),
    }
}
