//! The frame of a job: whether it is still needed, and the events of its start and end.

use super::attempt::JobAttempt;
use super::build::build;
use super::halt::Halt;
use super::outcome::{JobEnd, JobOutcome, JobProgress};
use super::shared_build;
use super::testing::test_unless_building;
use super::user_edits::{close_guard, forget_wiped_edits};
use super::{cache, failure};
use crate::compat::names;
use crate::plan::{Demand, PlannedJob, Work, decide, with_tests};
use crate::process::supervisor;
use crate::report::{Ending, Event};
use crate::run::context::JobContext;
use crate::state::StatusSource;
use crate::state::base_dir::BaseDirWatch;
use crate::state::edits::EditGuard;
use crate::state::stages;
use crate::stop::Stopped;
use crate::time;
use anyhow::{Result, bail};
use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;

/// Runs a job, and reports its end. Whatever goes wrong, even a panic, fails only this package.
pub fn perform(context: &JobContext, job: &PlannedJob) -> JobOutcome {
    let reporter = context.shared.reporter;
    let package = context.package(job).name.as_str();
    let started = time::now();

    let mut progress = JobProgress::default();
    let result = catch_panic(|| build_if_needed(context, job, &mut progress));

    let end = match result {
        Ok(ending) => {
            reporter.send(&Event::Finished {
                package,
                ending,
                seconds: time::now() - started,
            });
            JobEnd::Done(ending)
        }
        Err(error) if error.is::<Stopped>() || supervisor::signalled() => {
            reporter.send(&Event::Stopped { package });
            JobEnd::Stopped
        }
        Err(error) => JobEnd::Failed(failure::report(context, package, &error, &progress)),
    };
    JobOutcome {
        end,
        spans: progress.spans,
    }
}

fn catch_panic(action: impl FnOnce() -> Result<Ending>) -> Result<Ending> {
    match panic::catch_unwind(AssertUnwindSafe(action)) {
        Ok(result) => result,
        Err(_) => bail!("crossmill met an internal error"),
    }
}

fn build_if_needed(
    context: &JobContext,
    job: &PlannedJob,
    progress: &mut JobProgress,
) -> Result<Ending> {
    let package = context.package(job);
    let Some(work) = current_work(context, job)? else {
        return Ok(Ending::Unchanged);
    };
    if let Some(fault) = &package.fault {
        return Err(fault.error.clone().into());
    }

    let watch = Rc::new(BaseDirWatch::of(context.shared.tree, package));
    let mut attempt = JobAttempt::new(context, job, &work, &watch);
    let needed_first = shared_build::jobs_needed_first(context, job, &work)?;
    attempt.lacks_borrowed_builds = !needed_first.is_empty() && cache::has_entry(attempt)?;
    if !attempt.lacks_borrowed_builds {
        run_jobs_needed_first(context, job, &work)?;
    }

    if names::is_distribution_recipe(&package.name) && package.name != names::COMMIT_RECIPE {
        stages::restore_missing(context.shared.tree, context.shared.prefix)?;
    }

    context.shared.reporter.send(&Event::Started {
        package: &package.name,
        version: package.version(),
        reason: work.reason.to_string(),
    });

    let guard = EditGuard::around(watch.clone())?;
    let result = build_or_start_over(attempt, &guard, progress);
    close_guard(attempt, guard);
    result
}

fn build_or_start_over(
    attempt: JobAttempt,
    guard: &EditGuard,
    progress: &mut JobProgress,
) -> Result<Ending> {
    attempt.watch.note_work(None)?;
    test_unless_building(attempt, progress)?;
    if attempt.work.is_only_tests() {
        return Ok(Ending::Kept);
    }

    let mut run = |attempt: JobAttempt| {
        forget_wiped_edits(attempt, guard)?;
        build(attempt, progress)
    };
    match run(attempt) {
        Err(Halt::StartOver(_)) => {
            let fresh_work = Work::fresh(attempt.package, attempt.work.reason.clone());
            run_jobs_needed_first(attempt.context, attempt.job, &fresh_work)?;
            attempt.watch.note_work(None)?;
            run(attempt.with_work(&fresh_work)).map_err(Halt::into_error)
        }
        result => result.map_err(Halt::into_error),
    }
}

fn run_jobs_needed_first(context: &JobContext, job: &PlannedJob, work: &Work) -> Result<()> {
    for earlier in shared_build::jobs_needed_first(context, job, work)? {
        let Some(_turn) = shared_build::take_turn(context, job, &earlier) else {
            continue;
        };

        let name = &context.package(&earlier).name;
        match perform(context, &earlier).end {
            JobEnd::Done(_) => forget_outputs(context),
            JobEnd::Failed(_) => bail!("it needs the build directory of {name}, which failed"),
            JobEnd::Stopped => return Err(Stopped.into()),
        }
    }
    Ok(())
}

fn forget_outputs(context: &JobContext) {
    context.shared.checker.fingerprinter.outputs.forget();
    if let Some(cache) = &context.options.cache {
        cache.forget_outputs();
    }
}

/// Decides again if dependencies were built since the plan was made, as their output is an input.
fn current_work(context: &JobContext, job: &PlannedJob) -> Result<Option<Work>> {
    let may_have_changed =
        job.demand == Demand::AsNeeded && !job.after.is_empty() && !context.options.keep_stale;
    if !may_have_changed {
        return Ok(Some(job.work.clone()));
    }

    let checker = context.shared.checker;
    let status = checker.status(job.package)?;
    let existing_dirs = || checker.existing_dirs(job.package);
    let package = context.package(job);

    let work = decide(package, job.demand, &status, existing_dirs);
    if context.shared.tree.request.tests && job.asked {
        return Ok(Some(with_tests(package, job.demand, work, existing_dirs)));
    }
    Ok(work)
}
