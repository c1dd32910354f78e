//! The phases of one package's build, in order.

use super::attempt::JobAttempt;
use super::cache::{JobCache, Restored};
use super::confinement::{self, Confinement};
use super::footprint_recorder::FootprintRecorder;
use super::outcome::JobProgress;
use super::prerequisites::check_prerequisites;
use super::reset::{ResetState, reset_state};
use super::step_runner::StepRunner;
use super::user_edits::save_user_edits;
use super::{failure, package_log};
use crate::plan::Demand;
use crate::process::Env;
use crate::process::log_file::{self, LogFile};
use crate::recipe::{Step, StepSet};
use crate::report::Ending;
use crate::run::missing_compiler;
use crate::state::stamps::START;
use crate::steps::{self, BuildStart, StepContext, StepSetup};
use crate::{isolate, toolchain};
use anyhow::Result;

/// Builds or restores the package. `progress` says how far it got, even after an error.
pub fn build(attempt: JobAttempt, progress: &mut JobProgress) -> Result<Ending> {
    with_log(attempt, progress, prepare_and_run)
}

/// Runs only the package's tests. Whatever comes of them, no state file changes.
pub fn test_built_package(attempt: JobAttempt, progress: &mut JobProgress) -> Result<()> {
    with_log(attempt, progress, prepare_and_test)?;
    Ok(())
}

fn with_log(
    attempt: JobAttempt,
    progress: &mut JobProgress,
    run: fn(JobAttempt, &LogFile, Env, &mut JobProgress) -> Result<Ending>,
) -> Result<Ending> {
    let context = attempt.context;
    check_prerequisites(context, attempt.package)?;
    save_user_edits(attempt)?;

    let env = context
        .shared
        .tree
        .package_env(attempt.package, context.base_env);
    let log = package_log::open(attempt, &env, progress)?;
    progress.log_mark = Some(log.mark());
    progress.step = None;

    let result = run(attempt, &log, env, progress);
    if let Err(error) = &result {
        let mut lines = log_file::tail(log.path(), progress.log_mark.unwrap_or(0), usize::MAX);
        lines.push(format!("{error:#}"));
        progress.advice = confinement::explain_failure(attempt, &lines);
        let tree = context.shared.tree;
        let compiler = missing_compiler::explain_failure(tree, attempt.package, context.base_env);
        let has_tried_to_compile = progress.step >= Some(Step::Configure);
        progress
            .advice
            .extend(compiler.filter(|_| has_tried_to_compile));
    }
    package_log::close(&log, &result);
    result
}

fn prepare_and_run(
    attempt: JobAttempt,
    log: &LogFile,
    env: Env,
    progress: &mut JobProgress,
) -> Result<Ending> {
    failure::remove_old_dump(attempt)?;

    // This reads the state files, so it comes before they are reset.
    let start = fresh_or_resumed(attempt);
    let reset = reset_state(attempt)?;
    let mut cache = JobCache::open(attempt, log)?;

    let mut step_context = new_step_context(attempt, log, env, reset.fingerprint.clone())?;
    steps::prepare_directories(&mut step_context, start)?;
    let mut footprint =
        FootprintRecorder::start(attempt, &step_context, &reset, cache.conditions())?;
    attempt.stamps().set(START)?;
    cache.restore(&mut step_context, &mut footprint)?;

    let has_hooks_to_run = !attempt.is_isolated() && !attempt.package.hooks.found.is_empty();
    let confinement = if cache.restored != Restored::Nothing && !has_hooks_to_run {
        Confinement::default()
    } else {
        Confinement::set_up(attempt, &step_context)?
    };

    let mut runner = StepRunner::new(attempt, step_context, footprint, confinement)?;
    let result = run_steps(&mut runner, &cache);
    let saved = runner.footprint.save();
    if result.is_err() {
        failure::save_environment(attempt, &mut runner)?;
    }

    *progress = runner.finish();
    let ending = result?;
    saved?;

    let options = attempt.context.shared.options;
    if attempt.work.steps.contains(Step::Clean) && steps::cleans_stage(options, attempt.package) {
        confinement::clean_captured_files(attempt)?;
    }
    Ok(ending)
}

fn prepare_and_test(
    attempt: JobAttempt,
    log: &LogFile,
    env: Env,
    progress: &mut JobProgress,
) -> Result<Ending> {
    // Nothing is installed, so no fingerprint is recorded.
    let untouched = ResetState::default();
    let step_context = new_step_context(attempt, log, env, String::new())?;
    let footprint = FootprintRecorder::start(attempt, &step_context, &untouched, None)?;

    let confinement = Confinement::set_up(attempt, &step_context)?;

    let mut runner = StepRunner::new(attempt, step_context, footprint, confinement)?;
    let result = runner.run_only_tests();
    let saved = runner.footprint.save();

    *progress = runner.finish();
    result.and(saved)?;
    Ok(Ending::Kept)
}

/// Runs the steps that the cache has left to do.
fn run_steps(runner: &mut StepRunner, cache: &JobCache) -> Result<Ending> {
    match cache.restored {
        Restored::Nothing => {
            build_and_store(runner, cache)?;
            return Ok(Ending::Built);
        }
        Restored::Stages => runner.run(StepSet::of(&[Step::Install]))?,
        Restored::Capture(kind) => runner.install_restored_capture(kind)?,
    }
    runner.run(StepSet::starting_at(Step::InstallRpm))?;
    Ok(Ending::Restored)
}

fn build_and_store(runner: &mut StepRunner, cache: &JobCache) -> Result<()> {
    let store = |runner: &StepRunner| {
        cache.store(runner.step_context(), runner.footprint.cacheable_since())
    };
    let has_merged_capture = |runner: &StepRunner| runner.step_context().merged_capture.is_some();

    runner.discover_hooks()?;
    runner.run(StepSet::through(Step::Install))?;
    // The last steps may clean the stage away, and their hooks may add to what is captured.
    if !has_merged_capture(runner) {
        store(runner)?;
    }

    runner.run(StepSet::starting_at(Step::InstallRpm))?;
    if has_merged_capture(runner) {
        store(runner)?;
    }
    Ok(())
}

fn fresh_or_resumed(attempt: JobAttempt) -> BuildStart {
    let stamps = attempt.stamps();
    let was_started = stamps.has(START) || stamps.finished();
    if attempt.work.fresh || !was_started {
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

/// Whether the package is recorded as wanted for its own sake. Restarting one that was installed
/// as a dependency does not make it so.
fn marks_as_manual(attempt: JobAttempt) -> bool {
    if !attempt.job.asked {
        return false;
    }
    let prefix = attempt.context.shared.prefix;
    attempt.job.demand == Demand::AsNeeded || !prefix.has(&attempt.package.name)
}
