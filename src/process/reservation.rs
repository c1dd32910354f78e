//! Runs a tool whose number of jobs is fixed when it starts, and holds the tokens for those jobs.
//!
//! The tool gets the tokens that are free at that moment. A long ninja build that starts while the
//! machine is busy would then stay slow for hours. It is therefore restarted with more jobs once
//! they are free, at a moment when that loses nothing but a little compiling.

use super::jobserver::Jobserver;
use super::process_table::{self, ProcessStat};
use anyhow::{Context, Result};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use std::convert::Infallible;
use std::ffi::OsString;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::ExitStatus;
use std::time::{Duration, Instant};

const POLL_INTERVAL: Duration = Duration::from_millis(250);

/// The share of the tool's running time that a restart may waste.
const MAX_LOST_SHARE: f32 = 0.1;

/// What a shell adds to the number of the signal that ended a command.
const SIGNAL_STATUS_BASE: i32 = 128;

/// Whether a tool can be given more jobs once it has started.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Growth {
    Never,
    ByRestart,
}

/// The jobs of one call of a tool.
pub(super) struct Reservation {
    /// The jobserver. Without it, the tool runs one job.
    pub jobserver: Option<Jobserver>,
    /// The most jobs that the caller wants.
    pub limit: usize,
    pub growth: Growth,
}

enum ToolEnd {
    Finished(ExitStatus),
    StoppedForRestart,
}

impl Reservation {
    /// Runs the tool, returns the tokens, and ends this process with the tool's status.
    pub fn run(
        &self,
        program: &Path,
        arguments: &[OsString],
        makeflags: &str,
    ) -> Result<Infallible> {
        let status = self.run_to_end(program, arguments, makeflags);
        self.shrink_to(1);

        let status = status.with_context(|| format!("cannot run {}", program.display()))?;
        let signal = status.signal().unwrap_or_default();
        std::process::exit(status.code().unwrap_or(SIGNAL_STATUS_BASE + signal))
    }

    fn run_to_end(
        &self,
        program: &Path,
        arguments: &[OsString],
        makeflags: &str,
    ) -> Result<ExitStatus> {
        let mut signals = Signals::new([SIGHUP, SIGINT, SIGTERM])?;
        loop {
            let jobs = self.take_free_tokens();
            let line = [&[format!("-j{jobs}").into()], arguments].concat();
            let command = duct::cmd(program, line).env("MAKEFLAGS", makeflags);
            let tool = command.unchecked().start()?;

            match self.watch(&tool, jobs, &mut signals)? {
                ToolEnd::Finished(status) => return Ok(status),
                ToolEnd::StoppedForRestart => eprintln!("crossmill: going on with more jobs"),
            }
        }
    }

    /// Waits for the tool, and passes our signals on to it.
    fn watch(&self, tool: &duct::Handle, jobs: usize, signals: &mut Signals) -> Result<ToolEnd> {
        let pid = Pid::from_raw(tool.pids()[0] as i32);
        let started = Instant::now();
        let mut may_restart = self.growth == Growth::ByRestart;

        loop {
            if let Some(output) = tool.wait_timeout(POLL_INTERVAL)? {
                return Ok(ToolEnd::Finished(output.status));
            }
            for signal in signals.pending() {
                may_restart = false;
                let _ = kill(pid, Signal::try_from(signal)?);
            }

            let bearable_loss = started.elapsed().mul_f32(MAX_LOST_SHARE);
            if !may_restart || bearable_loss < POLL_INTERVAL {
                continue;
            }
            let is_worth_it = self.take_free_tokens() >= jobs + jobs.div_ceil(2);
            if is_worth_it && stop_if_only_compiling(pid, bearable_loss) {
                tool.wait()?;
                return Ok(ToolEnd::StoppedForRestart);
            }
            self.shrink_to(jobs);
        }
    }

    /// Takes the free tokens, and returns how many jobs may run. The first job needs no token.
    fn take_free_tokens(&self) -> usize {
        let Some(jobserver) = &self.jobserver else {
            return 1;
        };
        while jobserver.held() + 1 < self.limit && jobserver.try_take() {}
        jobserver.held() + 1
    }

    fn shrink_to(&self, jobs: usize) {
        if let Some(jobserver) = &self.jobserver {
            jobserver.give_back(jobs - 1);
        }
    }
}

/// Ends ninja if all its jobs are compiles that have just begun. Any other command might not be
/// safe to run twice. Returns whether it did.
fn stop_if_only_compiling(ninja: Pid, max_age: Duration) -> bool {
    // Stop ninja first, so that it starts no job during the check.
    let _ = kill(ninja, Signal::SIGSTOP);

    let jobs = process_table::children_of(ninja);
    let is_cheap = |job: &ProcessStat| is_compile(job.pid) && job.age() <= max_age;
    let may_stop = !jobs.is_empty() && jobs.iter().all(is_cheap);
    if may_stop {
        let _ = kill(ninja, Signal::SIGTERM);
    }

    let _ = kill(ninja, Signal::SIGCONT);
    may_stop
}

fn is_compile(pid: Pid) -> bool {
    let line = process_table::command_line(pid).join(" ");
    let command = line.strip_prefix("/bin/sh -c ").unwrap_or(&line);

    let is_one_command = !command.contains([';', '&', '|']);
    is_one_command && command.contains(" -c ") && command.contains(" -o ")
}
