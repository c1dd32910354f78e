//! Enters the jobs' results in the summary, and in what the next build reads.

use super::context::JobContext;
use super::job::JobEnd;
use super::scheduler::JobResults;
use crate::fs;
use crate::plan::{Demand, PlannedJob};
use crate::process::supervisor;
use crate::recipe::{PackageId, Step};
use crate::report::{Ending, Summary};
use crate::state::history::History;
use anyhow::Result;

/// Records the results. `started` is when the build began, which identifies it in the history.
pub fn tally(
    context: &JobContext,
    jobs: &[PlannedJob],
    results: JobResults,
    mut history: History,
    started: f64,
    summary: &mut Summary,
) -> Result<()> {
    list_unstarted(context, jobs, &results, summary);

    let mut unfinished = Vec::new();
    for (index, outcome) in results.ended {
        let job = &jobs[index];
        let name = context.package(job).name.clone();
        match outcome.end {
            JobEnd::Done(Ending::Unchanged | Ending::Kept) => summary.up_to_date += 1,
            JobEnd::Done(Ending::Built) => {
                history.add(&name, started, outcome.spans, None);
                summary.built.push(name);
                summary.partial_step_counts.extend(partial_step_count(job));
            }
            JobEnd::Done(Ending::Restored) => {
                history.add(&name, started, outcome.spans, None);
                summary.restored.push(name);
            }
            JobEnd::Failed(failure) => {
                history.add(&name, started, outcome.spans, Some(failure));
                summary.failed.push(name);
                unfinished.push(job.package);
            }
            JobEnd::Stopped => {
                summary.held_back.push((name, why_stopped()));
                unfinished.push(job.package);
            }
        }
    }

    if context.options.reset_state {
        for &id in &unfinished {
            context.shared.checker.stamps(id).clear_all()?;
        }
    }
    save_last_failed(context, summary, &unfinished)?;
    history.save(&context.shared.tree.settings)
}

/// How many steps a job ran, if the user chose some that do not both compile and install.
fn partial_step_count(job: &PlannedJob) -> Option<usize> {
    let steps = job.work.steps;
    let is_whole = steps.contains(Step::Build) && steps.contains(Step::Install);
    let was_chosen = matches!(job.demand, Demand::Steps(_));
    (was_chosen && !is_whole).then(|| steps.iter().count())
}

fn list_unstarted(
    context: &JobContext,
    jobs: &[PlannedJob],
    results: &JobResults,
    summary: &mut Summary,
) {
    for (index, job) in jobs.iter().enumerate() {
        if results.ended.contains_key(&index) {
            continue;
        }
        let reason = match results.held_back.get(&index) {
            Some(&cause) => format!("needs {}, which failed", context.package(&jobs[cause]).name),
            None => why_stopped(),
        };
        summary
            .held_back
            .push((context.package(job).name.clone(), reason));
    }
}

fn why_stopped() -> String {
    if supervisor::signalled() {
        "interrupted".into()
    } else {
        "the build stopped at a failure; -R goes on".into()
    }
}

/// Stores the package that `-r LAST` stands for: the first that failed, or else the first that was
/// stopped.
fn save_last_failed(
    context: &JobContext,
    summary: &Summary,
    unfinished: &[PackageId],
) -> Result<()> {
    let first_unfinished = unfinished.first().map(|id| &context.shared.tree[*id].name);
    match summary.failed.first().or(first_unfinished) {
        Some(name) => fs::write(&context.store().last_failed(), format!("{name}\n")),
        None => Ok(()),
    }
}
