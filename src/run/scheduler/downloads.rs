//! Downloads sources ahead of the jobs that need them, while other jobs compile.

use crate::plan::{JobIndex, PlannedJob, Reason};
use crate::process::log_file::LogFile;
use crate::recipe::source::{Location, Source};
use crate::recipe::{Step, StepSet};
use crate::run::context::JobContext;
use crate::run::job;
use crate::source::http::NetworkMode;
use crate::{steps, stop};
use anyhow::Result;
use std::sync::atomic::{AtomicUsize, Ordering};

pub const DOWNLOADS_AT_ONCE: usize = 4;

/// The sources to fetch ahead, job by job. Several threads take from it at once.
pub struct DownloadQueue<'a> {
    context: &'a JobContext<'a>,
    queue: Vec<JobSources<'a>>,
    /// The first position in `queue` that no thread has taken.
    next: AtomicUsize,
    log: LogFile,
}

struct JobSources<'a> {
    index: JobIndex,
    job: &'a PlannedJob,
    sources: Vec<Source>,
}

impl<'a> DownloadQueue<'a> {
    /// Queues the sources of the jobs in `order`, which has the most urgent job first.
    pub fn new(
        context: &'a JobContext<'a>,
        jobs: &'a [PlannedJob],
        order: Vec<JobIndex>,
    ) -> Result<Self> {
        let mut queue = Vec::new();
        for index in order {
            let job = &jobs[index];
            let sources = sources_to_fetch_ahead(context, job);
            if !sources.is_empty() {
                queue.push(JobSources {
                    index,
                    job,
                    sources,
                });
            }
        }

        let log = if queue.is_empty() {
            LogFile::discard()?
        } else {
            LogFile::create(&context.store().downloads_log())?
        };
        Ok(Self {
            context,
            queue,
            next: AtomicUsize::new(0),
            log,
        })
    }

    /// The jobs that have sources in the queue.
    pub fn jobs(&self) -> impl Iterator<Item = JobIndex> {
        self.queue.iter().map(|entry| entry.index)
    }

    /// How many threads should call [`Self::fetch_next`].
    pub fn worker_count(&self) -> usize {
        DOWNLOADS_AT_ONCE.min(self.queue.len())
    }

    /// Fetches one job's sources, and says which job's. `None` if there is no more to do.
    ///
    /// The fetcher remembers a failure, which fails the package when its turn comes.
    pub fn fetch_next(&self) -> Option<JobIndex> {
        let position = self.next.fetch_add(1, Ordering::Relaxed);
        let entry = self.queue.get(position)?;
        if stop::is_requested() {
            return None;
        }

        if let Err(error) = self.fetch(entry) {
            self.warn_of_failure(entry.job, &error);
        }
        Some(entry.index)
    }

    fn fetch(&self, entry: &JobSources) -> Result<()> {
        let package = self.context.package(entry.job);
        for source in &entry.sources {
            steps::download(
                &self.context.shared,
                package,
                &package.vars,
                source,
                &self.log,
            )?;
        }
        Ok(())
    }

    /// Warns of a failed download, since the package's turn may be hours away. A package that can
    /// start at once reports the failure itself.
    fn warn_of_failure(&self, job: &PlannedJob, error: &anyhow::Error) {
        let has_to_wait = job.phase > 0 || !job.after.is_empty();
        if has_to_wait && !stop::is_requested() {
            let text = format!("will fail when its turn comes: {error:#}");
            self.context.warn(self.context.package(job), text);
        }
    }
}

/// The sources to download ahead of a job. A job that may be restored has none here, since
/// `look_ahead` handles it.
fn sources_to_fetch_ahead(context: &JobContext, job: &PlannedJob) -> Vec<Source> {
    if job::may_restore(context, job, &job.work) {
        return Vec::new();
    }
    remote_sources(context, job)
}

/// What the job is sure to download if it builds its package.
pub fn remote_sources(context: &JobContext, job: &PlannedJob) -> Vec<Source> {
    if !is_sure_to_download(context, job) {
        return Vec::new();
    }

    let package = context.package(job);
    let tree = context.shared.tree;
    let mut sources = tree.sources(package, &package.vars).unwrap_or_default();
    sources.retain(|source| !matches!(source.location, Location::Local(_)));
    sources
}

/// Whether the job will certainly download, and no hook can change what it downloads.
fn is_sure_to_download(context: &JobContext, job: &PlannedJob) -> bool {
    let package = context.package(job);
    let may_be_skipped = matches!(job.work.reason, Reason::IfChanged(_));
    let has_fetch_hook = package
        .hooks
        .has_hook_in(StepSet::through(Step::FetchDownload));

    job.work.steps.contains(Step::FetchDownload)
        && context.options.network != NetworkMode::Offline
        && !may_be_skipped
        && !has_fetch_hook
        && package.fault.is_none()
        && job::check_prerequisites(context, package).is_ok()
}
