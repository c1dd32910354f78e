//! Runs the jobs of a plan on worker threads, as the schedule and job tokens allow.

use super::downloads::DownloadQueue;
use super::estimates::Estimates;
use super::group_progress::GroupProgress;
use super::look_ahead::LookAhead;
use super::schedule::{JobResult, Schedule, ScheduledJob, StartOrder, remove_barriers};
use super::visibility::Visibility;
use crate::plan::{JobIndex, PlannedJob};
use crate::process::supervisor;
use crate::recipe::Var;
use crate::report::{Event, Tag};
use crate::run::context::JobContext;
use crate::run::job::{self, JobEnd, JobOutcome};
use crate::state::history::History;
use crate::stop;
use anyhow::Result;
use indexmap::{IndexMap, IndexSet};
use std::any::Any;
use std::collections::{HashMap, HashSet};
use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{self, Sender};
use std::thread;
use std::time::Duration;

/// How often to look for a token while a job waits for one.
const TOKEN_POLL_INTERVAL: Duration = Duration::from_millis(10);

/// How often to look for a request to stop, and for lost tokens, at other times.
const IDLE_POLL_INTERVAL: Duration = Duration::from_millis(100);

/// What became of the jobs. A job that is in neither map had not started when the build stopped.
#[derive(Default)]
pub struct JobResults {
    /// The jobs that have ended, in that order.
    pub ended: IndexMap<JobIndex, JobOutcome>,
    /// The jobs that cannot start, each with the job whose failure is the cause.
    pub held_back: HashMap<JobIndex, JobIndex>,
}

pub fn dispatch(
    context: &JobContext,
    jobs: &[PlannedJob],
    history: &History,
) -> Result<JobResults> {
    let estimates = Estimates::new(context, jobs, history);
    let schedule = new_schedule(context, jobs, &estimates);
    let downloads = DownloadQueue::new(context, jobs, schedule.by_preference())?;
    let look_ahead = LookAhead::new(context, jobs);
    let groups = GroupProgress::new(jobs.iter().map(|job| context.package(job).group.as_str()));

    let results = thread::scope(|threads| {
        let dispatcher = Dispatcher {
            context,
            jobs,
            threads,
            schedule,
            estimates,
            groups,
            downloading: downloads.jobs().collect(),
            look_ahead: &look_ahead,
            busy_workers: HashMap::new(),
            idle_workers: Vec::new(),
            results: JobResults::default(),
        };
        dispatcher.run(&downloads)
    });
    supervisor::resume();
    Ok(results)
}

/// Owns the state of the build, and makes every change to it. Workers only send it messages.
struct Dispatcher<'scope, 'env> {
    context: &'env JobContext<'env>,
    jobs: &'env [PlannedJob],
    threads: &'scope thread::Scope<'scope, 'env>,
    schedule: Schedule,
    estimates: Estimates,
    groups: GroupProgress<'env>,
    /// The jobs that cannot start yet, because their sources are in the download queue.
    downloading: HashSet<JobIndex>,
    look_ahead: &'env LookAhead<'env>,
    /// The worker of each running job.
    busy_workers: HashMap<JobIndex, Worker>,
    idle_workers: Vec<Worker>,
    results: JobResults,
}

/// The channel to a thread that runs one job after another. The thread ends when this is dropped.
type Worker = Sender<JobIndex>;

enum WorkerMessage {
    DownloadsEnded(JobIndex),
    JobEnded(JobIndex, JobOutcome),
    /// A job panicked while it reported its end, so it has no outcome.
    Panicked(Box<dyn Any + Send>),
}

impl<'env> Dispatcher<'_, 'env> {
    fn run(mut self, downloads: &'env DownloadQueue<'env>) -> JobResults {
        let (sender, messages) = mpsc::channel();
        self.report_progress();
        self.start_downloads(downloads, &sender);

        while self.has_work() {
            let timeout = self.start_ready_jobs(&sender);
            self.return_spare_tokens();

            match messages.recv_timeout(timeout) {
                Ok(WorkerMessage::DownloadsEnded(index)) => {
                    self.downloading.remove(&index);
                }
                Ok(WorkerMessage::JobEnded(index, outcome)) => self.finish_job(index, outcome),
                Ok(WorkerMessage::Panicked(cause)) => {
                    self.look_ahead.close();
                    supervisor::stop_all();
                    panic::resume_unwind(cause);
                }
                Err(_timed_out) => {}
            }
        }

        self.context.shared.jobserver.give_back(0);
        // Stop the remaining downloads, since no job is left to use them.
        if self.look_ahead.close() || !self.downloading.is_empty() {
            supervisor::stop_all();
        }
        self.results
    }

    /// The number of running jobs.
    fn running(&self) -> usize {
        self.busy_workers.len()
    }

    /// Whether the loop must continue. Running jobs are always waited for, even after a request to
    /// stop.
    fn has_work(&self) -> bool {
        let may_start_more = !self.schedule.is_over() && !stop::is_requested();
        self.running() > 0 || may_start_more
    }

    fn start_downloads(&self, queue: &'env DownloadQueue<'env>, sender: &Sender<WorkerMessage>) {
        let look_ahead = self.look_ahead;
        for _ in 0..look_ahead.worker_count() {
            self.threads.spawn(|| look_ahead.work());
        }

        for _ in 0..queue.worker_count() {
            let sender = sender.clone();
            self.threads.spawn(move || {
                while let Some(index) = queue.fetch_next() {
                    let _ = sender.send(WorkerMessage::DownloadsEnded(index));
                }
            });
        }
    }

    /// Starts as many jobs as can start. Returns how long to wait before trying again.
    fn start_ready_jobs(&mut self, sender: &Sender<WorkerMessage>) -> Duration {
        while let Some(index) = self.next_job() {
            if !self.take_token() {
                return TOKEN_POLL_INTERVAL;
            }
            self.start_job(index, sender);
        }
        IDLE_POLL_INTERVAL
    }

    fn next_job(&self) -> Option<JobIndex> {
        let is_full = self.running() >= self.context.options.budget.packages_at_once;
        if is_full || stop::is_requested() {
            return None;
        }
        self.schedule
            .next(|index| !self.downloading.contains(&index))
    }

    /// Takes a token for one more job, unless the scheduler holds enough. As in make, the first job
    /// needs none.
    fn take_token(&self) -> bool {
        let jobserver = self.context.shared.jobserver;
        jobserver.held() >= self.running() || jobserver.try_take()
    }

    fn return_spare_tokens(&self) {
        let jobserver = self.context.shared.jobserver;
        let needed = self.running().saturating_sub(1);
        jobserver.give_back(needed);
        jobserver.replace_lost_tokens();
    }

    fn start_job(&mut self, index: JobIndex, sender: &Sender<WorkerMessage>) {
        let group = &self.context.package(&self.jobs[index]).group;
        if !self.groups.has_started(group) {
            self.announce(Tag::GroupBegin, format!("group {group}"));
        }
        self.groups.start_job(group);

        self.schedule.start(index);
        let idle = self.idle_workers.pop();
        let worker = idle.unwrap_or_else(|| self.start_worker(sender.clone()));
        let _ = worker.send(index);
        self.busy_workers.insert(index, worker);
    }

    fn start_worker(&self, sender: Sender<WorkerMessage>) -> Worker {
        let context = self.context;
        let jobs = self.jobs;

        let (worker, assigned_jobs) = mpsc::channel();
        self.threads.spawn(move || {
            for index in assigned_jobs {
                let perform = AssertUnwindSafe(|| job::perform(context, &jobs[index]));
                let message = match panic::catch_unwind(perform) {
                    Ok(outcome) => WorkerMessage::JobEnded(index, outcome),
                    Err(cause) => WorkerMessage::Panicked(cause),
                };
                let _ = sender.send(message);
            }
        });
        worker
    }

    fn finish_job(&mut self, index: JobIndex, outcome: JobOutcome) {
        self.idle_workers.extend(self.busy_workers.remove(&index));
        let held_back = match outcome.end {
            JobEnd::Done(_) => self.schedule.finish(index, JobResult::Succeeded),
            JobEnd::Failed(_) => {
                self.react_to_failure();
                self.schedule.finish(index, JobResult::Failed)
            }
            JobEnd::Stopped => Vec::new(),
        };

        self.look_ahead.note_end(index, &outcome.end);
        self.results.ended.insert(index, outcome);
        self.count_as_ended(index);
        for held in held_back {
            self.results.held_back.insert(held.job, held.cause);
            self.count_as_ended(held.job);
        }
        self.report_progress();
    }

    /// Updates the estimates and the group's progress for a job that has ended, or will never
    /// start.
    fn count_as_ended(&mut self, index: JobIndex) {
        self.estimates.remove(index);

        let group = &self.context.package(&self.jobs[index]).group;
        self.groups.finish_job(group);
        if self.groups.has_started(group) && self.groups.has_ended(group) {
            self.announce(Tag::GroupFinish, format!("group {group} has ended"));
        }
    }

    /// Stops the whole build, unless `-R` was given.
    fn react_to_failure(&self) {
        if self.context.options.relaxed {
            // A make that is killed takes its tokens with it.
            self.context.shared.jobserver.suspect_lost_tokens();
        } else {
            supervisor::stop_all();
        }
    }

    fn report_progress(&self) {
        let total = self.jobs.len();
        let done = self.results.ended.len() + self.results.held_back.len();
        let at_once = self
            .context
            .options
            .budget
            .packages_at_once
            .min(total - done);
        self.context.shared.reporter.send(&Event::Progress {
            done,
            total,
            seconds_left: self.estimates.seconds_left(at_once),
        });
    }

    fn announce(&self, tag: Tag, text: String) {
        self.context.shared.reporter.note(tag, None, text);
    }
}

fn new_schedule(context: &JobContext, jobs: &[PlannedJob], estimates: &Estimates) -> Schedule {
    let mut base_dirs = IndexSet::new();
    let mut scheduled = Vec::new();
    for (index, job) in jobs.iter().enumerate() {
        let base_dir = context.package(job).vars.get(Var::BASE_DIR);
        let (directory, _) = base_dirs.insert_full(base_dir);
        scheduled.push(ScheduledJob {
            after: job.after.clone(),
            follows: Vec::new(),
            phase: job.phase,
            seconds: estimates.seconds(index),
            directory,
            insistent: job.insistent,
        });
    }

    // With one package at a time, no order is faster than another.
    if context.options.budget.packages_at_once == 1 {
        return Schedule::new(scheduled, StartOrder::Listed);
    }

    if context.options.isolate {
        let visibility = Visibility::of(context, jobs);
        remove_barriers(&mut scheduled, |earlier, later| {
            visibility.must_follow(earlier, later)
        });
    }
    Schedule::new(scheduled, StartOrder::LongestPath)
}
