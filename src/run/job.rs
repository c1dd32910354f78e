//! One package from start to end: the last look at what it needs, its log and records, the cache, and its steps.

use super::build::Run;
use super::sequence::Sequence;
use crate::plan::{Demand, Job, Reason, Work, decide};
use crate::process::log_file::LogFile;
use crate::process::{CommandFailed, Env, describe, log_file, supervisor, which};
use crate::recipe::{Package, Step, StepSet, Var, Vars};
use crate::report::{Ending, Event};
use crate::state::edits::Edits;
use crate::state::history::{Failure, Span};
use crate::state::stamps::START;
use crate::state::{StatusSource, edits};
use crate::steps::{CleanFailed, StepContext};
use crate::stop::Stopped;
use crate::urls::redact;
use crate::{fs, shell, steps, time};
use anyhow::{Result, bail};

const TAIL_LINES: usize = 15;

#[derive(Debug)]
pub enum End {
    Done(Ending),
    Failed(Failure),
    Stopped,
}

pub struct Outcome {
    pub end: End,
    pub spans: Vec<Span>,
}

/// How far a job got.
#[derive(Default)]
struct JobProgress {
    spans: Vec<Span>,
    step: Option<Step>,
    /// Where the last step's part of the log starts. `None` until there is a log.
    log_mark: Option<u64>,
}

pub fn perform(run: &Run, job: &Job) -> Outcome {
    let (tree, reporter, started) = (run.shared.tree, run.shared.reporter, time::now());
    let (package, mut trail) = (tree[job.package].name.as_str(), JobProgress::default());
    let attempt = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        attempt(run, job, &mut trail)
    }));
    let end = match attempt.unwrap_or_else(|_| bail!("crossmill met an internal error")) {
        Ok(ending) => {
            reporter.send(&Event::Finished {
                package,
                ending,
                seconds: time::now() - started,
            });
            End::Done(ending)
        }
        Err(error) if error.is::<Stopped>() || supervisor::signalled() => {
            reporter.send(&Event::Stopped { package });
            End::Stopped
        }
        Err(error) => {
            let log = trail
                .log_mark
                .map(|_| tree.settings.store.package_log(package));
            let log_tail = log
                .as_ref()
                .zip(trail.log_mark)
                .map_or(Vec::new(), |(log, mark)| telling_lines(log, mark));
            let cause = match (trail.step, error.downcast_ref::<CommandFailed>()) {
                (Some(step), Some(failed)) => {
                    format!("step `{step}` failed ({})", describe(failed.status))
                }
                (Some(step), None) => format!("step `{step}` failed: {error:#}"),
                (None, _) => format!("{error:#}").replacen(&format!(" {package}:"), "", 1),
            };
            let cause = redact(&cause).into_owned();
            reporter.send(&Event::Failed {
                package,
                step: trail.step,
                cause: &cause,
                log_tail: &log_tail,
                log,
            });
            End::Failed(Failure {
                step: trail.step,
                cause,
                log_tail,
            })
        }
    };
    Outcome {
        end,
        spans: trail.spans,
    }
}

/// The end of a step's log. A parallel make prints on after its first error, so the lines before that one count.
fn telling_lines(log: &std::path::Path, mark: u64) -> Vec<String> {
    let mut lines = log_file::tail(log, mark, usize::MAX);
    lines.retain(|line| !line.starts_with(edits::LAST_LINE));
    let is_error = |line: &String| {
        line.contains("make") && line.contains(": *** ") && !line.contains("(ignored)")
    };
    let end = lines
        .iter()
        .position(is_error)
        .filter(|_| lines.last().is_some_and(is_error))
        .map_or(lines.len(), |at| at + 1);
    lines.drain(end.saturating_sub(TAIL_LINES)..end).collect()
}

fn attempt(run: &Run, job: &Job, trail: &mut JobProgress) -> Result<Ending> {
    let (checker, id, package) = (
        run.shared.checker,
        job.package,
        &run.shared.tree[job.package],
    );
    let mut work = job.work.clone();
    if job.demand == Demand::AsNeeded && !job.after.is_empty() && !run.settings.keep_stale {
        match decide(package, job.demand, &checker.status(id)?, || {
            checker.existing_dirs(id)
        }) {
            Some(now) => work = now,
            None => return Ok(Ending::Unchanged),
        }
    }
    if let Some(fault) = &package.fault {
        bail!("{}", fault.message);
    }
    run.shared.reporter.send(&Event::Started {
        package: &package.name,
        version: package.version(),
        reason: work.reason.to_string(),
    });
    match build(run, job, &work, trail) {
        Err(error) if error.is::<CleanFailed>() => {
            build(run, job, &Work::fresh(package, work.reason), trail)
        }
        outcome => outcome,
    }
}

pub fn check_prerequisites(run: &Run, package: &Package) -> Result<()> {
    let Some(group) = run.shared.tree.groups.get(&package.group) else {
        return Ok(());
    };
    let is_missing = |name: &&String| {
        if name.starts_with('/') {
            !std::path::Path::new(name).exists()
        } else {
            which(name, &run.base_env).is_none()
        }
    };
    let missing: Vec<&str> = group
        .prereqs
        .iter()
        .filter(is_missing)
        .map(String::as_str)
        .collect();
    if !missing.is_empty() {
        let hint = if group.prereqs_hint.is_empty() {
            "install what is missing, or add it to PATH"
        } else {
            &group.prereqs_hint
        };
        bail!(
            "its group {} needs {}, which this machine lacks\n  {hint}",
            group.name,
            missing.join(", ")
        );
    }
    Ok(())
}

/// Looks for the user's edits while the last build's log still tells when that build ended.
fn save_user_edits(run: &Run, package: &Package, work: &Work) -> Result<()> {
    let (tree, edits) = (run.shared.tree, Edits::find(run.shared.tree, package)?);
    let wipes = work.fresh
        && !package.vars.flag(Var::NO_CLEAN_BASE_DIR)
        && package.steps.contains(Step::FetchClean)
        || work.steps.overlaps(StepSet::through(Step::FetchExtract))
            && !package.hooks.has_all_hook();
    if !wipes {
        return edits.note(tree, package);
    }
    edits
        .rescue(tree, package)?
        .into_iter()
        .for_each(|text| run.shared.reporter.warn(Some(&package.name), text));
    Ok(())
}

/// Whether the binary cache is asked for the package. What the user restarts by name is really built.
pub fn may_restore(run: &Run, job: &Job, work: &Work) -> bool {
    run.settings.cache.is_some()
        && job.demand == Demand::AsNeeded
        && work.steps.contains(Step::Build)
        && !matches!(work.reason, Reason::Resumes(_))
        && !run.shared.tree.request.tests
        && !run.shared.tree[job.package].vars.flag(Var::NO_CACHE)
}

fn dump(package: &Package, vars: &Vars, env: &Env) -> String {
    let mut text = String::new();
    shell::assign(&mut text, "PKG_NAME", &package.name);
    vars.iter()
        .for_each(|(name, value)| shell::assign(&mut text, &format!("PKG_{name}"), &value.text));
    env.iter()
        .for_each(|(name, value)| shell::export(&mut text, name, value));
    redact(&text).into()
}

/// Clears the state files first and records the inputs second, so that no crash leaves a stale step marked done.
fn reset_state(run: &Run, job: &Job, work: &Work) -> Result<String> {
    let (checker, package) = (run.shared.checker, &run.shared.tree[job.package]);
    let stamps = checker.stamps(job.package);
    let is_started = stamps.has(START);
    match work.steps.first() {
        _ if work.fresh && is_started && package.hooks.needs_shell() => stamps.clear_all()?,
        _ if work.fresh => stamps
            .clear(StepSet::ALL)
            .and_then(|()| fs::remove(&stamps.path(START)))?,
        Some(first) if !package.hooks.has_all_hook() => {
            stamps.clear(StepSet::starting_at(first) - work.keep)?
        }
        _ => stamps.clear(StepSet::of(&[Step::Finish]))?,
    }
    let is_partial = !work.fresh && (run.settings.keep_stale || job.demand != Demand::AsNeeded);
    checker.record(
        job.package,
        &checker.inputs(job.package)?,
        if is_partial { work.steps } else { StepSet::ALL },
    )
}

fn build(run: &Run, job: &Job, work: &Work, trail: &mut JobProgress) -> Result<Ending> {
    let (shared, tree, package) = (&run.shared, run.shared.tree, &run.shared.tree[job.package]);
    let stamps = shared.checker.stamps(job.package);
    check_prerequisites(run, package)?;
    save_user_edits(run, package, work)?;
    let log = LogFile::create(&tree.settings.store.package_log(&package.name))?;
    log.line(format_args!("==> {}: {}", package.name, work.reason));
    let (mut env, mut vars) = (
        tree.package_env(package, &run.base_env),
        package.vars.clone(),
    );
    if !vars.flag(Var::NO_LOG_VARS) {
        log.line(dump(package, &vars, &env));
    }
    trail.log_mark = Some(log.mark());
    let dump_path = tree.settings.store.package_dump(&package.name);
    fs::remove(&dump_path)?;
    let is_new = work.fresh || !stamps.has(START) && !stamps.finished();
    let fingerprint = reset_state(run, job, work)?;
    let entry = run
        .settings
        .cache
        .as_ref()
        .map(|cache| cache.entry(tree, shared.checker, job.package, &fingerprint, &env))
        .transpose()?
        .flatten();
    run.wrappers
        .iter()
        .try_for_each(|wrappers| wrappers.apply(&mut env, &mut vars))?;
    let mut context = StepContext {
        shared,
        id: job.package,
        package,
        cwd: vars.path(Var::BUILD_DIR),
        vars,
        env,
        log: &log,
        planned: work.steps,
        fingerprint,
        manual: job.asked && (job.demand == Demand::AsNeeded || !shared.prefix.has(&package.name)),
        isolated: false,
        source_is_new: false,
        build_dir_is_new: false,
        git_is_placed: false,
        merged: false,
        failed_command: None,
    };
    steps::prepare_base_dir(&mut context, is_new)?;
    stamps.set(START)?;

    let (staging, warn) = (StepSet::through(Step::InstallLibs), |text| {
        shared.reporter.warn(Some(&package.name), text)
    });
    let restored = may_restore(run, job, work)
        && entry
            .as_ref()
            .map(|entry| entry.restore(shared.fetcher, &warn))
            .transpose()?
            == Some(true);
    if restored {
        log.line("restored from the cache");
        // Whatever is left of an earlier build is not what these files came from.
        for folder in [package.vars.path(Var::BUILD_DIR), package.vars.source_dir()]
            .iter()
            .filter(|folder| *folder != package.vars.base_dir())
        {
            fs::remove(folder)?;
        }
        context.cwd = package.vars.base_dir().into();
        (package.steps & staging)
            .iter()
            .try_for_each(|step| stamps.set(step.name()))?;
    }
    let began = time::file_clock();
    let mut sequence = Sequence::new(run, context, work, job.demand)?;
    let outcome = (|| {
        if !restored {
            sequence.discover_hooks()?;
            sequence.steps(staging)?;
        }
        sequence.steps(StepSet::of(&[Step::Install]))?;
        // Edited source, a kept stale step or a hand-picked list of steps is not what the recipe describes.
        let is_faithful = !restored
            && sequence.context.merged
            && Edits::noted(tree, package).is_empty()
            && !run.settings.keep_stale
            && !matches!(job.demand, Demand::Steps(_));
        if let Some(entry) = entry.filter(|entry| is_faithful && entry.is_writable())
            && shared.prefix.strays(&tree.settings, began)?.is_empty()
        {
            entry.store(shared.fetcher, &warn)?;
        }
        sequence.steps(StepSet::starting_at(Step::InstallRpm))
    })();
    if outcome.is_err()
        && let Ok(env) = sequence.note_failure()
        && run.settings.dump_on_abort
    {
        fs::write(&dump_path, dump(package, &sequence.context.vars, &env))?;
    }
    *trail = JobProgress {
        spans: std::mem::take(&mut sequence.spans),
        step: sequence.step,
        log_mark: Some(sequence.log_mark),
    };
    drop(sequence);
    let verdict = outcome.as_ref().map_or_else(
        |error| format!("{error:#}").replace('\n', " "),
        |()| "done".into(),
    );
    log.line(format_args!("{} {verdict}", edits::LAST_LINE));
    outcome.map(|()| {
        if restored {
            Ending::Restored
        } else {
            Ending::Built
        }
    })
}
