//! The phases of one package's build, in order.

use super::attempt::{Body, JobAttempt};
use super::cache::{JobCache, Restored};
use super::confinement::{self, Confinement};
use super::footprint_recorder::FootprintRecorder;
use super::half_written::{self, Remainder};
use super::halt::{Attempted, Halt, error_of};
use super::input_check::StartingInputs;
use super::outcome::JobProgress;
use super::prerequisites::check_prerequisites;
use super::reset::{ResetState, reset_state};
use super::step_runner::StepRunner;
use super::user_edits::note_installed_edits;
use super::watchdog::{self, SILENCE_SETTING};
use super::{failure, package_log, working_copy};
use crate::plan::Demand;
use crate::process::Env;
use crate::process::log_file::{self, LogFile};
use crate::recipe::{Step, StepSet};
use crate::report::Ending;
use crate::run::missing_compiler;
use crate::steps::{self, BuildStart, StepContext, StepSetup};
use crate::{isolate, toolchain};
use anyhow::{Result, anyhow};

/// Builds or restores the package. `progress` says how far it got, even after an error.
pub fn build(attempt: JobAttempt, progress: &mut JobProgress) -> Attempted<Ending> {
    with_log(attempt, progress, prepare_and_run)
}

/// Runs only the package's tests. No stamp changes, whatever their result.
pub fn test_built_package(attempt: JobAttempt, progress: &mut JobProgress) -> Result<()> {
    with_log(attempt, progress, prepare_and_test).map_err(Halt::into_error)?;
    Ok(())
}

fn with_log(
    attempt: JobAttempt,
    progress: &mut JobProgress,
    run: fn(JobAttempt, &LogFile, Env, &mut JobProgress) -> Attempted<Ending>,
) -> Attempted<Ending> {
    let context = attempt.context;
    check_prerequisites(context, attempt.package)?;

    let env = context
        .shared
        .tree
        .package_env(attempt.package, context.base_env);
    let log = package_log::open(attempt, &env, progress)?;
    progress.log_mark = Some(log.mark());
    progress.step = None;

    let (mut result, silence) =
        watchdog::watching(attempt, &log, || run(attempt, &log, env, progress))?;
    match (error_of(&result), silence) {
        (Some(_), Some(limit)) => {
            let seconds = limit.as_secs();
            result = Err(anyhow!("it printed nothing for {seconds} s ({SILENCE_SETTING})").into());
        }
        (Some(error), None) => progress.advice = advice(attempt, &log, error, progress),
        (None, _) => {}
    }
    package_log::close(&log, &result);
    result
}

/// The hints on why the job has failed.
fn advice(
    attempt: JobAttempt,
    log: &LogFile,
    error: &anyhow::Error,
    progress: &JobProgress,
) -> Vec<String> {
    let context = attempt.context;
    let mut lines = log_file::tail(log.path(), progress.log_mark.unwrap_or(0), usize::MAX);
    lines.push(format!("{error:#}"));

    let mut advice = confinement::explain_failure(attempt, &lines);
    advice.extend(failure::explain_kill(&lines, context.options.budget.jobs));
    let may_have_compiled = attempt.body == Body::AllHook || progress.step >= Some(Step::Configure);
    let tree = context.shared.tree;
    if progress.step >= Some(Step::ConfigureAutotools) {
        advice.extend(toolchain::advice::explain(tree, attempt.package, &lines));
    }
    if may_have_compiled {
        advice.extend(missing_compiler::explain_failure(
            tree,
            attempt.package,
            context.base_env,
        ));
    }
    advice
}

fn prepare_and_run(
    attempt: JobAttempt,
    log: &LogFile,
    env: Env,
    progress: &mut JobProgress,
) -> Attempted<Ending> {
    failure::remove_old_dump(attempt)?;

    // Ask this before the stamps are reset, since it reads them.
    let start = fresh_or_resumed(attempt);
    let reset = reset_state(attempt)?;
    let mut cache = JobCache::open(attempt, log)?;

    let mut step_context = new_step_context(attempt, log, env, reset.fingerprint.clone())?;
    steps::prepare_directories(&mut step_context, start)?;
    let remainder = half_written::clear_away(attempt, &step_context)?;
    working_copy::catch_up(attempt, &step_context)?;
    let mut footprint =
        FootprintRecorder::start(attempt, &step_context, &reset, cache.conditions())?;
    if remainder == Remainder::Presumed {
        footprint.keep_out_of_cache();
    }
    attempt.ledger.mark_started()?;
    cache.restore(&mut step_context, &mut footprint)?;

    let has_hooks_to_run = !attempt.is_isolated() && !attempt.package.hooks.found.is_empty();
    let confinement = if cache.restored != Restored::Nothing && !has_hooks_to_run {
        Confinement::default()
    } else {
        Confinement::set_up(attempt, &step_context)?
    };

    let mut runner = StepRunner::new(attempt, step_context, footprint, confinement)?;
    let result = run_steps(attempt, &mut runner, &cache, &reset.inputs);
    if error_of(&result).is_some() {
        leave_traces_of_failure(attempt, &mut runner, &reset.inputs);
    }
    let saved = save_notes(attempt, &mut runner);

    *progress = runner.finish();
    let ending = result?;
    saved?;

    let options = attempt.context.shared.options;
    if attempt.work.steps.contains(Step::Clean) && steps::cleans_stage(options, attempt.package) {
        confinement::clean_captured_files(attempt)?;
    }
    Ok(ending)
}

/// Keeps the failed command's environment for the package shell, and checks the inputs for the
/// build that resumes. An error here is only a warning, since it must not replace the build's own.
fn leave_traces_of_failure(attempt: JobAttempt, runner: &mut StepRunner, inputs: &StartingInputs) {
    let saved = runner.save_failed_environment();
    let vars = &runner.step_context().vars;
    if let Err(error) = saved.and_then(|env| failure::dump_environment(attempt, vars, &env)) {
        attempt.warn(format!(
            "cannot save the environment of the failure: {error:#}"
        ));
    }

    // An error is ignored, since inputs that cannot be read fail the next build anyway.
    if !runner.step_context().is_recorded {
        let _ = inputs.still_hold(attempt);
    }
}

/// Stores the footprint, and the edits that the package was installed with.
fn save_notes(attempt: JobAttempt, runner: &mut StepRunner) -> Result<()> {
    runner.footprint.save()?;

    let context = runner.step_context();
    let installs = attempt.body == Body::AllHook || attempt.work.steps.contains(Step::Install);
    if context.is_recorded && installs {
        note_installed_edits(attempt, context.is_restored)?;
    }
    Ok(())
}

fn prepare_and_test(
    attempt: JobAttempt,
    log: &LogFile,
    env: Env,
    progress: &mut JobProgress,
) -> Attempted<Ending> {
    // Nothing is installed, so no fingerprint is recorded.
    let untouched = ResetState::default();
    let step_context = new_step_context(attempt, log, env, String::new())?;
    let footprint = FootprintRecorder::start(attempt, &step_context, &untouched, None)?;

    let confinement = Confinement::set_up(attempt, &step_context)?;

    let mut runner = StepRunner::new(attempt, step_context, footprint, confinement)?;
    let result = runner.run_only_tests();
    let saved = runner.footprint.save();

    *progress = runner.finish();
    result?;
    saved?;
    Ok(Ending::Kept)
}

/// Runs the steps that the cache has left to do.
fn run_steps(
    attempt: JobAttempt,
    runner: &mut StepRunner,
    cache: &JobCache,
    inputs: &StartingInputs,
) -> Attempted<Ending> {
    match cache.restored {
        Restored::Nothing => {
            build_and_store(attempt, runner, cache, inputs)?;
            return Ok(Ending::Built);
        }
        Restored::Stages => runner.run(StepSet::of(&[Step::Install]))?,
        Restored::Capture(kind) => runner.install_restored_capture(kind)?,
    }
    runner.run(StepSet::starting_at(Step::InstallRpm))?;
    Ok(Ending::Restored)
}

fn build_and_store(
    attempt: JobAttempt,
    runner: &mut StepRunner,
    cache: &JobCache,
    inputs: &StartingInputs,
) -> Attempted<()> {
    let store = |runner: &mut StepRunner| {
        if !inputs.still_hold(attempt)? {
            runner.footprint.keep_out_of_cache();
        }
        cache.store(runner.step_context(), runner.footprint.cacheable_since())
    };

    runner.discover_hooks()?;
    runner.run(StepSet::through(Step::Install))?;
    // Store the entry before the last steps, which may delete the stage. A capture is stored after
    // them, since their hooks may add to it.
    let is_staged = attempt.body == Body::Steps && runner.step_context().merged_capture.is_none();
    if is_staged {
        store(runner)?;
    }

    runner.run(StepSet::starting_at(Step::InstallRpm))?;
    if runner.step_context().merged_capture.is_some() {
        store(runner)?;
    } else if !is_staged {
        inputs.still_hold(attempt)?;
    }
    Ok(())
}

fn fresh_or_resumed(attempt: JobAttempt) -> BuildStart {
    if attempt.is_fresh() || !attempt.ledger.was_started() {
        BuildStart::Fresh
    } else {
        BuildStart::Resumed
    }
}

fn new_step_context<'a>(
    attempt: JobAttempt<'a>,
    log: &'a LogFile,
    mut env: Env,
    fingerprint: String,
) -> Result<StepContext<'a>> {
    let mut vars = attempt.package.vars.clone();
    if let Some(wrappers) = &attempt.context.wrappers {
        wrappers.apply(&mut env, &mut vars)?;
    }
    let tree = attempt.context.shared.tree;
    toolchain::set_up(tree, attempt.package, &mut env, &mut vars)?;

    if attempt.is_isolated() {
        isolate::adjust_environment(tree, &mut env);
        isolate::give_home(tree, attempt.package, &vars, &mut env)?;
    }

    let setup = StepSetup {
        id: attempt.job.package,
        vars,
        env,
        log,
        planned: attempt.work.steps,
        fingerprint,
        requested_by_user: marks_as_manual(attempt),
    };
    Ok(StepContext::new(&attempt.context.shared, setup))
}

/// Whether the record marks the package as manual. Restarting a package that was installed as a
/// dependency does not mark it.
fn marks_as_manual(attempt: JobAttempt) -> bool {
    if !attempt.job.asked {
        return false;
    }
    let prefix = attempt.context.shared.prefix;
    attempt.job.demand == Demand::AsNeeded || !prefix.has(&attempt.package.name)
}
