//! Runs one package's steps in order, each between its hooks, and writes each stamp last.

use super::actor::Actor;
use super::attempt::JobAttempt;
use super::confinement::{self, Confinement};
use super::footprint_recorder::FootprintRecorder;
use super::half_written;
use super::halt::{Attempted, Halt, error_of};
use super::hook_changes::HookStateKeeper;
use super::kept_results::ResultKeeper;
use super::old_version::OldVersion;
use super::outcome::JobProgress;
use crate::isolate::CaptureKind;
use crate::process::{Env, log_file};
use crate::recipe::hooks::Hook;
use crate::recipe::{Step, StepSet};
use crate::report::{Event, Tag, console};
use crate::run::hooks::{HookCaller, HookExited};
use crate::state::base_dir::{Manifest, Writer};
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
    old_version: OldVersion<'a>,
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
            old_version: OldVersion::hide(attempt, &context)?,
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
        self.enter(Step::Build);
        self.hooks.discover(&mut self.context)?;

        let steps_from_install = StepSet::starting_at(Step::Install);
        self.context.hooks_follow_install = self.hooks.has_any_in(steps_from_install);
        Ok(())
    }

    /// Runs the job's steps that are in `part`. An `_all` hook runs as the last part.
    pub fn run(&mut self, part: StepSet) -> Attempted<()> {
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
    pub fn install_restored_capture(&mut self, kind: CaptureKind) -> Attempted<()> {
        self.hooks.forget_all();
        self.progress.step = Some(Step::Install);
        self.timed(Step::Install, |runner| {
            Ok(steps::merge_captured_stage(&mut runner.context, kind)?)
        })?;
        Ok(self.attempt.ledger.mark_done_through(Step::Install)?)
    }

    /// Runs the tests of a package that is built already.
    pub fn run_only_tests(&mut self) -> Attempted<()> {
        self.discover_hooks()?;
        self.run_tests()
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

    /// Selects the sandbox of `step` for the commands that follow.
    fn enter(&mut self, step: Step) {
        self.confinement.enter(step, &mut self.context);
        self.old_version.enter(step, &mut self.context);
    }

    /// Runs a step, unless its old result is kept, and then marks it as done.
    fn complete_step(&mut self, step: Step) -> Attempted<()> {
        self.progress.step = Some(step);
        self.enter(step);
        if step >= Step::InstallRpm {
            confinement::ensure_record(self.attempt, &mut self.context)?;
        }

        if self.attempt.work.steps.contains(step) && step != Step::Finish {
            self.timed(step, |runner| runner.run_with_hooks(step))?;
            self.save_hook_changes(step)?;
            let has_hooks = self.hooks.has_any_in(StepSet::of(&[step]));
            confinement::merge_capture_after(step, has_hooks, self.attempt, &mut self.context)?;
        }
        Ok(self.attempt.ledger.mark_done(step)?)
    }

    fn run_with_hooks(&mut self, step: Step) -> Attempted<()> {
        if step == Step::Build {
            self.footprint.before_build()?;
        }

        self.results.before_step(step)?;
        self.call_pre_hook(step)?;
        if self.hooks.has(Hook::Instead(step)) {
            self.call_hook(Hook::Instead(step))?;
        } else {
            self.call_built_in(step)?;
        }
        self.call_hook(Hook::Post(step))?;

        if step == Step::Build && self.context.shared.tree.request.tests {
            self.run_tests()?;
        }
        Ok(())
    }

    /// Calls the step's pre-hook, unless it already changed files before the failure that is being
    /// resumed.
    fn call_pre_hook(&mut self, step: Step) -> Attempted<()> {
        if self.hook_changes.resumes_after_pre_hook(step) {
            return Ok(());
        }

        let hook = Hook::Pre(step);
        self.call_hook(hook)?;
        if self.footprint.has_changed_files(Actor::Hook(hook)) {
            let variables = &self.hooks.shell_variables;
            self.hook_changes
                .save_after_pre_hook(step, &self.context, variables)?;
        }
        Ok(())
    }

    fn run_built_in(&mut self, step: Step, manifest: Option<&Manifest>) -> Attempted<()> {
        let result = self.results.run(step, manifest, &mut self.context);
        // Restored results are not cached: no watch sees everything that configure checks, so they
        // may differ from a clean build's.
        if self.results.has_restored {
            self.footprint.keep_out_of_cache();
        }

        match result {
            // Ignore the failure, since many makefiles have no target `clean`. Leftovers are
            // detected before `build`.
            Err(Halt::Failed(error)) if error.is::<CleanFailed>() => {
                self.context.failed_command = None;
                Ok(())
            }
            result => result,
        }
    }

    /// Runs the tests. The files that they write count as the footprint of `build`.
    fn run_tests(&mut self) -> Attempted<()> {
        self.watch(Actor::BuiltIn(Step::Build), None, |runner, _| {
            if runner.hooks.has(Hook::Check) {
                runner.call_check_hook()
            } else {
                Ok(steps::check(&mut runner.context)?)
            }
        })
    }

    fn call_check_hook(&mut self) -> Attempted<()> {
        let Some(env) = steps::emulating_environment(&self.context)? else {
            return self.call_hook(Hook::Check);
        };
        let build_env = std::mem::replace(&mut self.context.env, env);
        self.hooks.end_shell();

        let result = self.call_hook(Hook::Check);
        self.context.env = build_env;
        result
    }

    fn run_all_hook(&mut self) -> Attempted<()> {
        self.enter(Step::Build);
        self.timed(Step::Build, |runner| runner.call_hook(Hook::All))?;

        if self.attempt.work.steps.contains(Step::Finish) {
            confinement::ensure_record(self.attempt, &mut self.context)?;
            self.attempt.ledger.mark_done(Step::Finish)?;
        }
        Ok(())
    }

    fn call_hook(&mut self, hook: Hook) -> Attempted<()> {
        if !self.hooks.has(hook) {
            return Ok(());
        }
        self.results.note_hook();

        let actor = Actor::Hook(hook);
        let writer = actor.as_writer_in(self.attempt.package);
        self.watch(actor, writer, |runner, _| {
            match runner.hooks.call(hook, &mut runner.context) {
                // No step follows an `_all` hook, so it may end with `exit 0`.
                Err(error) if hook == Hook::All && error.is::<HookExited>() => Ok(()),
                result => Ok(result?),
            }
        })
    }

    fn call_built_in(&mut self, step: Step) -> Attempted<()> {
        let actor = Actor::BuiltIn(step);
        let is_idle =
            step == Step::ConfigureAutotools && !steps::runs_generator(step, &self.context);
        let writer = actor
            .as_writer_in(self.attempt.package)
            .filter(|_| !is_idle);
        self.watch(actor, writer, |runner, before| {
            runner.run_built_in(step, before)
        })
    }

    /// Runs `action`, and notes what it changes in the package's directories. If a `writer` fails,
    /// its unfinished files are noted too. `action` gets the manifest from before, if a manifest is
    /// taken.
    fn watch(
        &mut self,
        actor: Actor,
        writer: Option<(Step, Writer)>,
        action: impl FnOnce(&mut Self, Option<&Manifest>) -> Attempted<()>,
    ) -> Attempted<()> {
        let has_footprint = self.footprint.is_watched(actor);
        let mut before = None;
        if has_footprint || writer.is_some() {
            before = self.footprint.manifest();
        }
        if writer.is_some() {
            self.attempt.watch.note_work(writer)?;
        }

        let log_mark = self.context.log.mark();
        let result = action(self, before.as_deref());
        self.footprint.note_run(actor, result.is_ok());
        let Some(before) = before else {
            return result;
        };

        if let (Some(error), Some((_, writer))) = (error_of(&result), writer)
            && self.footprint.manifest().is_some()
        {
            half_written::note(self.attempt, &before, writer, error, log_mark);
        }
        if has_footprint {
            return self.footprint.record(actor, &before, result);
        }
        result
    }

    /// Announces a step, runs `action` as that step, and notes how long it took.
    fn timed(
        &mut self,
        step: Step,
        action: impl FnOnce(&mut Self) -> Attempted<()>,
    ) -> Attempted<()> {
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
        let noted = confinement::note_capture_after(step, self.attempt, &self.context);
        let noted = noted.and(self.old_version.leave(step));

        let seconds = time::now() - start;
        self.progress.spans.push(Span {
            step,
            start,
            seconds,
        });
        if self.context.shows(Tag::Build) {
            log_file::copy_from(log.path(), heading_mark, |bytes| console::out(bytes));
        }
        result?;
        Ok(noted?)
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
