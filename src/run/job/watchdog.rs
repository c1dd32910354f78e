//! Watches a running job: it notes that the job is alive, and notices a silent step.

use super::attempt::{Body, JobAttempt};
use super::ledger::Ledger;
use crate::process::log_file::LogFile;
use crate::process::supervisor;
use crate::recipe::Step;
use crate::report::Reporter;
use crate::state::base_dir::HEARTBEAT;
use anyhow::Result;
use filetime::FileTime;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::{self, ThreadId};
use std::time::Duration;

/// The build variable that says how long a step may print nothing.
pub const SILENCE_SETTING: &str = "BUILD_SILENCE_SECONDS";

/// The silence after which the live view shows a note. Half the limit is used if that is shorter.
const NOTABLE_SILENCE: Duration = Duration::from_secs(30);

/// Runs `action`. Also returns the limit, if the commands were killed for exceeding it.
pub fn watching<T>(
    attempt: JobAttempt,
    log: &LogFile,
    action: impl FnOnce() -> T,
) -> Result<(T, Option<Duration>)> {
    let shared = &attempt.context.shared;
    let seconds = shared.tree.number(SILENCE_SETTING, 0)?;
    let downloads = attempt.body == Body::Steps && attempt.work.steps.contains(Step::FetchDownload);
    let watchdog = Watchdog {
        package: &attempt.package.name,
        job_thread: thread::current().id(),
        manifest: attempt.watch.stored_path(),
        log,
        ledger: downloads.then_some(attempt.ledger),
        limit: (seconds > 0).then(|| Duration::from_secs(seconds)),
        reporter: shared.reporter,
    };

    Ok(thread::scope(|threads| {
        let (job_runs, job_ends) = mpsc::channel();
        let watcher = threads.spawn(move || watchdog.run(job_ends));
        let result = action();
        drop(job_runs);
        (result, watcher.join().ok().flatten())
    }))
}

struct Watchdog<'a> {
    package: &'a str,
    job_thread: ThreadId,
    manifest: PathBuf,
    log: &'a LogFile,
    /// The ledger, if the job downloads. A download has its own time-out and writes nothing to the
    /// log, so it never counts as silence.
    ledger: Option<Ledger<'a>>,
    limit: Option<Duration>,
    reporter: &'a Reporter,
}

impl Watchdog<'_> {
    /// Beats until the job ends. It counts beats and not time, so that a suspended build is not
    /// mistaken for a silent build.
    fn run(self, job_ends: Receiver<()>) -> Option<Duration> {
        let notable = NOTABLE_SILENCE.min(self.limit.map_or(Duration::MAX, |limit| limit / 2));
        let mut log_length = self.log.mark();
        let mut silence = Duration::ZERO;
        let mut exceeded = None;

        while job_ends.recv_timeout(HEARTBEAT) == Err(RecvTimeoutError::Timeout) {
            // An error is ignored. Without the heartbeat, more of a killed job's files count as the
            // user's.
            let _ = filetime::set_file_mtime(&self.manifest, FileTime::now());

            let was_notable = silence >= notable;
            if self.log.mark() != log_length || self.is_downloading() {
                log_length = self.log.mark();
                silence = Duration::ZERO;
            } else {
                silence += HEARTBEAT;
            }
            if was_notable || silence >= notable {
                self.reporter
                    .show_silence(self.package, (silence >= notable).then_some(silence));
            }

            if self.limit.is_some_and(|limit| silence >= limit) {
                exceeded = self.limit;
                supervisor::end_commands_of(self.job_thread);
                silence = Duration::ZERO;
            }
        }
        exceeded
    }

    fn is_downloading(&self) -> bool {
        self.ledger
            .is_some_and(|ledger| !ledger.is_done(Step::FetchDownload))
    }
}
