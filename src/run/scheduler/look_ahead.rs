//! Asks the binary cache about jobs before their turn, and downloads the entry or else the source.
//!
//! A key covers the outputs of dependencies, which the dependencies' own entries predict. Each job
//! works out its key again when it starts, so a wrong forecast costs only time.

use super::downloads::{DOWNLOADS_AT_ONCE, remote_sources};
use super::forecasts::{Forecast, ForecastBoard, Prospect};
use crate::cache::{Cache, Lookup, Outlook};
use crate::plan::{JobIndex, PlannedJob, Reason};
use crate::process::log_file::LogFile;
use crate::run::context::JobContext;
use crate::run::job::{self, CacheQuery, JobEnd};
use crate::sync::lock;
use crate::{steps, stop};
use anyhow::Result;
use std::sync::{Condvar, Mutex, PoisonError};

/// The most entries that may wait for their jobs. Each holds a file open.
const MAX_WAITING_ENTRIES: usize = 128;

/// The look-ups of one build. Several threads work on it at once.
pub struct LookAhead<'a> {
    context: &'a JobContext<'a>,
    jobs: &'a [PlannedJob],
    board: Mutex<ForecastBoard<'a>>,
    board_changed: Condvar,
    worker_count: usize,
}

impl<'a> LookAhead<'a> {
    pub fn new(context: &'a JobContext<'a>, jobs: &'a [PlannedJob]) -> Self {
        let cache = context.options.cache.as_ref();
        let is_remote = cache.is_some_and(Cache::is_remote);

        let mut wanted = Vec::new();
        let mut has_downloads = false;
        for job in jobs {
            let may_be_skipped = matches!(job.work.reason, Reason::IfChanged(_));
            let is_wanted = !may_be_skipped
                && job::may_restore(context, job, &job.work)
                && context.package(job).fault.is_none();
            has_downloads |= is_wanted && (is_remote || !remote_sources(context, job).is_empty());
            wanted.push(is_wanted);
        }

        let max_hits = if is_remote {
            MAX_WAITING_ENTRIES
        } else {
            jobs.len()
        };
        Self {
            context,
            jobs,
            board: Mutex::new(ForecastBoard::new(jobs, &wanted, max_hits)),
            board_changed: Condvar::new(),
            worker_count: if has_downloads { DOWNLOADS_AT_ONCE } else { 0 },
        }
    }

    /// How many threads should call [`Self::work`].
    pub fn worker_count(&self) -> usize {
        self.worker_count
    }

    /// Looks up jobs until [`Self::close`] is called.
    pub fn work(&self) {
        while let Some((index, prospect)) = self.wait_for_job() {
            let job = &self.jobs[index];
            // An error is dropped: the job meets it again, and reports it.
            let forecast = self.look_up(job, prospect).unwrap_or(Forecast::Unknown);
            self.change_board(|board| board.set_forecast(index, forecast));

            if forecast == Forecast::Miss {
                let _ = self.download_sources(job);
            }
            self.change_board(ForecastBoard::end_task);
        }
    }

    pub fn note_end(&self, index: JobIndex, end: &JobEnd) {
        if let Some(cache) = &self.context.options.cache {
            cache.release(self.jobs[index].package);
        }

        match end {
            JobEnd::Done(_) => self.change_board(|board| board.end_job(index)),
            JobEnd::Failed(_) | JobEnd::Stopped => self.change_board(|board| board.fail_job(index)),
        }
    }

    /// Ends the look-ups, and returns whether a download is still under way.
    pub fn close(&self) -> bool {
        self.change_board(ForecastBoard::close)
    }

    fn change_board<T>(&self, change: impl FnOnce(&mut ForecastBoard<'a>) -> T) -> T {
        let answer = change(&mut lock(&self.board));
        self.board_changed.notify_all();
        answer
    }

    fn wait_for_job(&self) -> Option<(JobIndex, Prospect)> {
        let mut board = lock(&self.board);
        while !board.is_closed() && !stop::is_requested() {
            if let Some(task) = board.take_task() {
                return Some(task);
            }
            let woken = self.board_changed.wait(board);
            board = woken.unwrap_or_else(PoisonError::into_inner);
        }
        None
    }

    fn look_up(&self, job: &PlannedJob, prospect: Prospect) -> Result<Forecast> {
        let Some(cache) = &self.context.options.cache else {
            return Ok(Forecast::Unknown);
        };
        let outlook = match prospect {
            Prospect::AfterMiss => return Ok(Forecast::Miss),
            Prospect::AfterHits => Outlook::Foreseen,
            Prospect::Ready => Outlook::Installed,
        };

        let query = CacheQuery {
            context: self.context,
            cache,
            id: job.package,
            log: &LogFile::discard()?,
        };
        let Some(commits) = query.commits(&job.work)? else {
            return Ok(Forecast::Unknown);
        };

        let entry = query.entry(&commits, outlook)?;
        let Lookup::Hit(manifest) = entry.fetch_ahead(self.context.shared.fetcher)? else {
            return Ok(Forecast::Miss);
        };
        // An entry of the first release has no output digest, and so predicts nothing.
        if manifest.supplies_tools || manifest.output.is_empty() {
            return Ok(Forecast::HitThatChangesKeys);
        }
        cache.foresee(job.package, manifest.output);
        Ok(Forecast::Hit)
    }

    fn download_sources(&self, job: &PlannedJob) -> Result<()> {
        let package = self.context.package(job);
        let log = LogFile::discard()?;
        for source in remote_sources(self.context, job) {
            steps::download(&self.context.shared, package, &package.vars, &source, &log)?;
        }
        Ok(())
    }
}
