//! Runs one package's steps in order, each between its hooks, and writes each state file last.

use super::actor::Actor;
use super::attempt::JobAttempt;
use super::confinement::Confinement;
use super::footprint_recorder::FootprintRecorder;
use super::hook_changes::HookStateKeeper;
use super::kept_results::ResultKeeper;
use super::outcome::JobProgress;
use crate::isolate::CaptureKind;
use crate::named::Named;
use crate::process::{Env, log_file};
use crate::recipe::hooks::Hook;
use crate::recipe::{Step, StepSet};
use crate::report::{Event, Tag, console};
use crate::run::hooks::{HookCaller, HookExited};
use crate::state::history::Span;
use crate::steps::{self, CleanFailed, StepContext};
use crate::{stop, time};
use anyhow::Result;

/// The state of one package's steps while they run.
pub struct StepRunner<'a> {
    attempt: JobAttempt<'a>,
    context: StepContext<'a>,
    hooks: HookCaller<'a>,
    hook_changes: HookStateKeeper,
    results: ResultKeeper<'a>,
    pub footprint: FootprintRecorder<'a>,
    confinement: Confinement,
    progress: JobProgress,
}

impl<'a> StepRunner<'a> {
    pub fn new(
        attempt: JobAttempt<'a>,
        mut context: StepContext<'a>,
        footprint: FootprintRecorder<'a>,
        confinement: Confinement,
    ) -> Result<Self> {
        let hook_changes = HookStateKeeper::resume(&mut context, attempt)?;
        let mut hooks = HookCaller::new(attempt.context, attempt.job, attempt.work);
        hooks.shell_variables = hook_changes.shell_variables();

        let progress = JobProgress {
            log_mark: Some(context.log.mark()),
            ..JobProgress::default()
        };
        Ok(Self {
            attempt,
            context,
            hooks,
            hook_changes,
            results: ResultKeeper::new(attempt),
            footprint,
            confinement,
            progress,
        })
    }

    pub fn step_context(&self) -> &StepContext<'a> {
        &self.context
    }

    /// Finds the hooks that the recipe's text does not show.
    pub fn discover_hooks(&mut self) -> Result<()> {
        self.confinement.enter(Step::Build, &mut self.context);
        self.hooks.discover(&mut self.context)?;

        let steps_from_install = StepSet::starting_at(Step::Install);
        self.context.hooks_follow_install = self.hooks.has_any_in(steps_from_install);
        Ok(())
    }

    /// Runs those of the job's steps that are in `part`. An `_all` hook runs as the last part.
    pub fn run(&mut self, part: StepSet) -> Result<()> {
        if self.hooks.has(Hook::All) {
            if part.contains(Step::Finish) {
                self.run_all_hook()?;
            }
            return Ok(());
        }

        let work = self.attempt.work;
        for step in ((work.steps | work.keep) & part).iter() {
            self.complete_step(step)?;
        }
        Ok(())
    }

    /// Merges a capture from the binary cache. It holds all that the package's hooks would do.
    pub fn install_restored_capture(&mut self, kind: CaptureKind) -> Result<()> {
        self.hooks.forget_all();
        self.progress.step = Some(Step::Install);
        self.timed(Step::Install, |runner| {
            steps::merge_captured_stage(&mut runner.context, kind)
        })?;

        let done = self.attempt.package.steps & StepSet::through(Step::Install);
        for step in done.iter() {
            self.attempt.stamps().set(step.name())?;
        }
        Ok(())
    }

    /// Runs the tests of a package that is built already.
    pub fn run_only_tests(&mut self) -> Result<()> {
        self.discover_hooks()?;
        self.watch(Actor::BuiltIn(Step::Build), Self::run_tests)
    }

    /// Saves the environment of the command that failed, and returns it.
    pub fn save_failed_environment(&mut self) -> Result<Env> {
        self.hook_changes
            .save_at_failure(&self.context, &self.hooks.shell_variables)
    }

    /// Ends the hook shell, and says how far the steps got.
    pub fn finish(self) -> JobProgress {
        self.progress
    }

    /// Runs a step, unless its old result is kept, and then marks it as done.
    fn complete_step(&mut self, step: Step) -> Result<()> {
        self.progress.step = Some(step);
        self.confinement.enter(step, &mut self.context);
        if step >= Step::InstallRpm {
            self.ensure_record()?;
        }

        if self.attempt.work.steps.contains(step) && step != Step::Finish {
            self.timed(step, |runner| runner.run_with_hooks(step))?;
            self.save_hook_changes(step)?;
            self.merge_captured_files_after(step)?;
        }
        self.attempt.stamps().set(step.name())
    }

    /// What an isolated package has installed into its view reaches the prefix after its hooks.
    fn merge_captured_files_after(&mut self, step: Step) -> Result<()> {
        if self.context.view.is_none() {
            return Ok(());
        }

        let is_due = match step {
            Step::Install => !self.context.is_recorded,
            Step::InstallRpm | Step::Clean => {
                self.hooks.has_any_in(StepSet::of(&[step])) && self.attempt.capture().has_files()
            }
            _ => false,
        };
        if is_due {
            steps::merge_captured_files(&mut self.context)?;
        }
        Ok(())
    }

    fn run_with_hooks(&mut self, step: Step) -> Result<()> {
        if step == Step::Build {
            self.footprint.before_build()?;
        }

        self.results.before_step(step)?;
        self.call_pre_hook(step)?;
        if self.hooks.has(Hook::Instead(step)) {
            self.call_hook(Hook::Instead(step))?;
        } else {
            self.watch(Actor::BuiltIn(step), |runner| runner.run_built_in(step))?;
        }
        self.call_hook(Hook::Post(step))?;

        if step == Step::Build && self.context.shared.tree.request.tests {
            self.watch(Actor::BuiltIn(step), Self::run_tests)?;
        }
        Ok(())
    }

    /// A hook that has changed files does not run again when a failed step is resumed.
    fn call_pre_hook(&mut self, step: Step) -> Result<()> {
        if self.hook_changes.resumes_after_pre_hook(step) {
            return Ok(());
        }

        let hook = Hook::Pre(step);
        self.call_hook(hook)?;
        if self.footprint.has_touched(Actor::Hook(hook)) {
            let variables = &self.hooks.shell_variables;
            self.hook_changes
                .save_after_pre_hook(step, &self.context, variables)?;
        }
        Ok(())
    }

    fn run_built_in(&mut self, step: Step) -> Result<()> {
        match self.results.run(step, &mut self.context) {
            // Many makefiles have no target `clean`. What is left is found out before `build`.
            Err(error) if error.is::<CleanFailed>() => {
                self.context.failed_command = None;
                Ok(())
            }
            result => result,
        }
    }

    fn run_tests(&mut self) -> Result<()> {
        if !self.hooks.has(Hook::Check) {
            return steps::check(&mut self.context);
        }

        let Some(env) = steps::emulating_environment(&self.context)? else {
            return self.call_hook(Hook::Check);
        };
        let build_env = std::mem::replace(&mut self.context.env, env);
        self.hooks.end_shell();

        let result = self.call_hook(Hook::Check);
        self.context.env = build_env;
        result
    }

    fn run_all_hook(&mut self) -> Result<()> {
        self.confinement.enter(Step::Build, &mut self.context);
        // No step follows this hook, so it may end with `exit 0`.
        if let Err(error) = self.timed(Step::Build, |runner| runner.call_hook(Hook::All))
            && !error.is::<HookExited>()
        {
            return Err(error);
        }

        if self.attempt.work.steps.contains(Step::Finish) {
            self.ensure_record()?;
            self.attempt.stamps().set(Step::Finish.name())?;
        }
        Ok(())
    }

    fn call_hook(&mut self, hook: Hook) -> Result<()> {
        if !self.hooks.has(hook) {
            return Ok(());
        }
        self.results.note_hook();
        self.watch(Actor::Hook(hook), |runner| {
            runner.hooks.call(hook, &mut runner.context)
        })
    }

    /// Runs `action`, and notes what it changes in the package's directories.
    fn watch(&mut self, actor: Actor, action: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let before = self.footprint.before(actor);
        let result = action(self);
        self.footprint.after(actor, before, result)
    }

    /// Announces a step, runs `action` as that step, and notes how long it took.
    fn timed(&mut self, step: Step, action: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        stop::checkpoint()?;
        let start = time::now();
        let package = &self.attempt.package.name;
        self.context
            .shared
            .reporter
            .send(&Event::Step { package, step });

        let log = self.context.log;
        let heading_mark = log.mark();
        log.line(format_args!("==> {step}"));
        self.progress.log_mark = Some(log.mark());

        let result = action(self);
        let result = result.and(self.note_captured_files(step));

        let seconds = time::now() - start;
        self.progress.spans.push(Span {
            step,
            start,
            seconds,
        });
        if self.context.shows(Tag::Build) {
            log_file::copy_from(log.path(), heading_mark, |bytes| console::out(bytes));
        }
        result
    }

    fn note_captured_files(&self, step: Step) -> Result<()> {
        match self.context.view {
            Some(_) => self.attempt.capture().after_step(step),
            None => Ok(()),
        }
    }

    /// Gives the package a record even if the built-in step `install` did not run.
    fn ensure_record(&mut self) -> Result<()> {
        if self.context.is_recorded {
            return Ok(());
        }

        let work = self.attempt.work;
        let is_built_anew = work.fresh && !work.keep.contains(Step::Finish);
        let was_to_install = is_built_anew || work.steps.contains(Step::Install);
        let needs_record =
            was_to_install || !self.context.shared.prefix.has(&self.attempt.package.name);
        let finishes_capture =
            work.steps.contains(Step::Finish) && self.attempt.capture().has_files();

        if self.context.view.is_some() && (needs_record || finishes_capture) {
            steps::merge_captured_files(&mut self.context)?;
        } else if needs_record {
            steps::record_as_it_stands(&self.context)?;
        }
        self.context.is_recorded = true;
        Ok(())
    }

    fn save_hook_changes(&mut self, step: Step) -> Result<()> {
        let is_group_recipe = self.attempt.package.hooks.code.is_group_recipe;
        let has_hook_state =
            self.hooks.has_shell() || self.hook_changes.resumes_after_pre_hook(step);
        if is_group_recipe && has_hook_state && step < Step::Clean {
            let variables = &self.hooks.shell_variables;
            self.hook_changes
                .save_after(step, &self.context, variables)?;
        }
        Ok(())
    }
}
