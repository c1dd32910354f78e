//! The one thread that owns the schedule: it hands jobs to workers as tokens allow, and has downloads run ahead.

use super::schedule::{Order, Schedule, Task};
use crate::plan::{Job, Reason};
use crate::process::log_file::LogFile;
use crate::process::supervisor;
use crate::recipe::source::{Location, Source};
use crate::recipe::{Step, StepSet, Var};
use crate::report::{Event, Tag};
use crate::run::build::Run;
use crate::run::job;
use crate::run::job::{End, Outcome};
use crate::source::http::NetworkMode;
use crate::state::history::History;
use crate::steps;
use crate::stop;
use anyhow::Result;
use indexmap::{IndexMap, IndexSet};
use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::time::Duration;

const DOWNLOADS_AT_ONCE: usize = 4;

/// How often to look for a token while a job waits for one.
const PATIENCE: Duration = Duration::from_millis(10);

enum Report {
    Fetched(usize),
    Ended(usize, Outcome),
}

/// What became of each job, by its position in the plan.
#[derive(Default)]
pub struct Results {
    pub ended: IndexMap<usize, Outcome>,
    /// With the job whose failure is the cause.
    pub held_back: HashMap<usize, usize>,
}

/// A job that has never been timed is guessed from the size of its archive.
fn tasks(run: &Run, jobs: &[Job], history: &History) -> Vec<Task> {
    const BYTES_PER_SECOND: f64 = 100e3;
    let (tree, mut directories) = (run.shared.tree, IndexSet::new());
    let task = |job: &Job| {
        let package = &tree[job.package];
        let size = |source: &Source| {
            run.shared
                .fetcher
                .path(package, source)
                .metadata()
                .ok()
                .filter(|meta| meta.is_file())
                .map(|meta| meta.len() as f64)
        };
        let guess = || {
            5.0 + tree
                .sources(package, &package.vars)
                .iter()
                .flatten()
                .map(|source| size(source).unwrap_or(2e6))
                .sum::<f64>()
                / BYTES_PER_SECOND
        };
        Task {
            after: job.after.clone(),
            phase: job.phase,
            seconds: history
                .estimate(&package.name, job.work.steps)
                .unwrap_or_else(guess),
            directory: directories.insert_full(package.vars.get(Var::BASE_DIR)).0,
            insistent: job.insistent,
        }
    };
    jobs.iter().map(task).collect()
}

/// The sources that are certain to be wanted, and that no hook gets a say in.
fn wanted_early(run: &Run, job: &Job) -> Vec<Source> {
    let (tree, package) = (run.shared.tree, &run.shared.tree[job.package]);
    let is_certain = job.work.steps.contains(Step::FetchDownload)
        && !matches!(job.work.reason, Reason::IfChanged(_))
        && !package.hooks.has_hook_in(StepSet::through(Step::FetchDownload))
        && package.fault.is_none()
        // Whether the binary cache has a package is known only when its job starts.
        && !job::may_restore(run, job, &job.work)
        && run.shared.fetcher.network.mode != NetworkMode::Offline
        && job::check_prerequisites(run, package).is_ok();
    let mut sources = if is_certain {
        tree.sources(package, &package.vars).unwrap_or_default()
    } else {
        Vec::new()
    };
    sources.retain(|source| !matches!(source.location, Location::Local(_)));
    sources
}

/// A failure is remembered by the fetcher, and fails the package when its turn comes.
fn fetch_ahead(run: &Run, job: &Job, sources: &[Source], log: &LogFile) {
    let package = &run.shared.tree[job.package];
    for source in sources {
        if let Err(error) = steps::download(&run.shared, package, &package.vars, source, log) {
            if !stop::is_requested() && (job.phase > 0 || !job.after.is_empty()) {
                run.shared.reporter.warn(
                    Some(&package.name),
                    format!("will fail when its turn comes: {error:#}"),
                );
            }
            return;
        }
    }
}

pub fn dispatch(run: &Run, jobs: &[Job], history: &History) -> Result<Results> {
    let (tree, reporter, jobserver) = (run.shared.tree, run.shared.reporter, run.shared.jobserver);
    let tasks = tasks(run, jobs, history);
    let seconds: Vec<f64> = tasks.iter().map(|task| task.seconds).collect();
    let is_timed = jobs.iter().any(|job| {
        history
            .estimate(&tree[job.package].name, job.work.steps)
            .is_some()
    });
    let mut schedule = Schedule::new(
        tasks,
        if run.settings.packages_at_once == 1 {
            Order::Listed
        } else {
            Order::LongestPath
        },
    );
    let downloads = schedule
        .by_preference()
        .into_iter()
        .map(|index| (index, wanted_early(run, &jobs[index])));
    let downloads: Vec<(usize, Vec<Source>)> = downloads
        .filter(|(_, sources)| !sources.is_empty())
        .collect();
    let mut unfetched: HashSet<usize> = downloads.iter().map(|(index, _)| *index).collect();
    let log = if downloads.is_empty() {
        LogFile::discard()?
    } else {
        LogFile::create(&tree.settings.store.downloads_log())?
    };
    let (next_download, (sender, reports)) = (AtomicUsize::new(0), mpsc::channel());
    let (mut results, mut running, mut seconds_left) =
        (Results::default(), 0, seconds.iter().sum::<f64>());
    let mut groups: HashMap<&str, (usize, usize)> = HashMap::new();
    jobs.iter()
        .for_each(|job| groups.entry(&tree[job.package].group).or_default().1 += 1);
    let progress = |done: usize, seconds_left: f64| {
        let share = run.settings.packages_at_once.min(jobs.len() - done).max(1) as f64;
        reporter.send(&Event::Progress {
            done,
            total: jobs.len(),
            seconds_left: is_timed.then_some(seconds_left.max(0.0) / share),
        });
    };
    progress(0, seconds_left);

    std::thread::scope(|scope| {
        for sender in std::iter::repeat_n(sender.clone(), DOWNLOADS_AT_ONCE.min(downloads.len())) {
            let (downloads, next_download, log) = (&downloads, &next_download, &log);
            scope.spawn(move || {
                while let Some((index, sources)) = downloads
                    .get(next_download.fetch_add(1, Ordering::Relaxed))
                    .filter(|_| !stop::is_requested())
                {
                    fetch_ahead(run, &jobs[*index], sources, log);
                    let _ = sender.send(Report::Fetched(*index));
                }
            });
        }
        while running > 0 || !schedule.is_over() && !stop::is_requested() {
            let mut wait = 10 * PATIENCE;
            while let Some(index) = schedule
                .next(|index| !unfetched.contains(&index))
                .filter(|_| running < run.settings.packages_at_once && !stop::is_requested())
            {
                if running > jobserver.held() && !jobserver.try_take() {
                    wait = PATIENCE;
                    break;
                }
                let (group, sender) = (tree[jobs[index].package].group.as_str(), sender.clone());
                if let Some((started @ 0, _)) = groups.get_mut(group) {
                    *started = 1;
                    reporter.note(Tag::GroupBegin, None, format!("group {group}"));
                }
                schedule.start(index);
                running += 1;
                scope.spawn(move || {
                    sender
                        .send(Report::Ended(index, job::perform(run, &jobs[index])))
                        .ok()
                });
            }
            jobserver.give_back(running.saturating_sub(1));
            jobserver.replace_lost_tokens();
            match reports.recv_timeout(wait) {
                Ok(Report::Fetched(index)) => drop(unfetched.remove(&index)),
                Ok(Report::Ended(index, outcome)) => {
                    running -= 1;
                    match outcome.end {
                        End::Failed(_) if run.settings.relaxed => jobserver.suspect_a_loss(),
                        End::Failed(_) => supervisor::stop_all(),
                        _ => {}
                    }
                    let held_back = if matches!(outcome.end, End::Stopped) {
                        Vec::new()
                    } else {
                        schedule.finish(index, matches!(outcome.end, End::Done(_)))
                    };
                    seconds_left -= seconds[index]
                        + held_back
                            .iter()
                            .map(|(other, _)| seconds[*other])
                            .sum::<f64>();
                    results.held_back.extend(held_back);
                    results.ended.insert(index, outcome);
                    let group = tree[jobs[index].package].group.as_str();
                    if groups
                        .entry(group)
                        .and_modify(|(_, left)| *left -= 1)
                        .or_default()
                        .1
                        == 0
                    {
                        reporter.note(Tag::GroupFinish, None, format!("group {group} has ended"));
                    }
                    progress(results.ended.len() + results.held_back.len(), seconds_left);
                }
                Err(_) => {}
            }
        }
        jobserver.give_back(0);
        if !unfetched.is_empty() {
            supervisor::stop_all();
        }
    });
    supervisor::resume();
    Ok(results)
}
