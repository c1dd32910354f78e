//! One job budget for crossmill and every make, as a GNU make jobserver.
//!
//! A jobserver is a pipe that holds one byte, a token, for each job that may run beyond the first.
//! Whoever wants to start another job reads a token, and writes it back when the job ends. The
//! scheduler does so for packages, and each make for its commands.
//!
//! The `jobserver` crate can neither keep its descriptors out of a recipe's way nor give back the
//! tokens of a make that was killed.

use super::lost_tokens::{self, LossEstimate};
use crate::fs;
use crate::sync::lock;
use anyhow::{Context, Result};
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, AsRawFd, RawFd};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::Path;
use std::sync::Mutex;

/// The lowest descriptor for the pipe. Scripts reuse descriptors 3 to 9, and shells take theirs
/// from 10 up.
const FIRST_DESCRIPTOR: RawFd = 200;

/// The byte that GNU make uses too.
const TOKEN: u8 = b'+';

/// The token pipe: crossmill's own, or the pipe of a make that runs crossmill.
pub struct Jobserver {
    /// Our own end, which never blocks.
    pipe: File,
    /// The ends that children inherit. They stay open for as long as the process lives.
    child_read_end: RawFd,
    child_write_end: RawFd,
    owner: PipeOwner,
    state: Mutex<TokenState>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum PipeOwner {
    Crossmill {
        total_tokens: usize,
    },
    /// A make or a crossmill that runs us. We do not know how many tokens it has, so we cannot
    /// replace lost tokens.
    Another,
}

#[derive(Default)]
struct TokenState {
    /// The tokens that the scheduler has taken. make wants the same bytes back.
    held: Vec<u8>,
    /// How many commands are running that may hold tokens.
    clients: usize,
    /// Set while tokens may have been lost.
    suspected_loss: Option<LossEstimate>,
}

impl Jobserver {
    /// Makes a jobserver for `jobs` jobs at once, which other processes can [`Self::join`] at
    /// `path`.
    pub fn new(jobs: usize, path: &Path) -> Result<Self> {
        let owner = PipeOwner::Crossmill {
            total_tokens: jobs.saturating_sub(1),
        };

        fs::remove(path)?;
        fs::mkdirs_for(path)?;

        let server = if fs::mkfifo(path, 0o600).is_ok() {
            Self::open(path, owner)?
        } else {
            // Fall back to an unnamed pipe, since some file systems have no named pipes.
            let (reader, _writer) = io::pipe()?;
            let unnamed = format!("/proc/self/fd/{}", reader.as_raw_fd());
            let server = Self::open(Path::new(&unnamed), owner)?;
            server.publish(path)?;
            server
        };
        server.refill(&mut lock(&server.state));
        Ok(server)
    }

    /// The jobserver of the make that runs us, if `MAKEFLAGS` names a pipe that we can reach.
    pub fn outer() -> Option<Self> {
        let path = pipe_in_makeflags(&std::env::var("MAKEFLAGS").ok()?)?;

        // Check that it is a pipe: make closes the descriptors for a command that is not a
        // sub-make, and their numbers may have been reused.
        let file_type = std::fs::metadata(&path).ok()?.file_type();
        if !file_type.is_fifo() {
            return None;
        }
        Self::open(Path::new(&path), PipeOwner::Another).ok()
    }

    /// The jobserver of the run that started us.
    pub fn join(path: &Path) -> Result<Self> {
        Self::open(path, PipeOwner::Another)
    }

    /// Links `path` to an unnamed pipe, so that other processes can [`Self::join`] it.
    pub fn publish(&self, path: &Path) -> Result<()> {
        let own_end = format!("/proc/{}/fd/{}", std::process::id(), self.child_read_end);
        fs::symlink(Path::new(&own_end), path)
    }

    /// Opens the pipe once for each end, so that each end has its own blocking mode.
    fn open(path: &Path, owner: PipeOwner) -> Result<Self> {
        let pipe = open_pipe(path, OFlag::O_NONBLOCK).context("cannot set up the jobserver")?;
        Ok(Self {
            pipe,
            child_read_end: open_for_children(path)?,
            child_write_end: open_for_children(path)?,
            owner,
            state: Mutex::default(),
        })
    }

    /// `MAKEFLAGS` for a make that may run in parallel. Each version of GNU make ignores the
    /// spelling that it does not know: 4.1 knows only the first.
    pub fn makeflags(&self) -> String {
        let ends = format!("{},{}", self.child_read_end, self.child_write_end);
        match self.owner {
            PipeOwner::Crossmill { total_tokens: 0 } => String::new(),
            _ => format!("-j --jobserver-fds={ends} --jobserver-auth={ends}"),
        }
    }

    /// How many tokens the scheduler holds. Its first job needs none.
    pub fn held(&self) -> usize {
        lock(&self.state).held.len()
    }

    /// Takes a token for the scheduler, if one is free.
    pub fn try_take(&self) -> bool {
        let mut state = lock(&self.state);

        let mut token = [0];
        let Ok(1) = (&self.pipe).read(&mut token) else {
            return false;
        };
        state.held.push(token[0]);
        true
    }

    /// Returns all the scheduler's tokens but `keep`.
    pub fn give_back(&self, keep: usize) {
        let mut state = lock(&self.state);
        if keep < state.held.len() {
            self.write_tokens(&state.held.split_off(keep));
        }
    }

    /// Counts a command as a client. Call it before running a command that may take tokens, and
    /// keep the result until the command ends.
    pub fn client(&self) -> JobserverClient<'_> {
        lock(&self.state).clients += 1;
        JobserverClient { server: self }
    }

    /// Starts looking for lost tokens. Call it when a package has failed, since a killed make never
    /// returns its tokens.
    pub fn suspect_lost_tokens(&self) {
        let mut state = lock(&self.state);

        // If no client is running, the last client to end has refilled the pipe.
        if let PipeOwner::Crossmill { total_tokens } = self.owner
            && state.clients > 0
        {
            state.suspected_loss = Some(LossEstimate::new(total_tokens));
        }
    }

    /// Puts back the tokens that are certain to be lost. Call it often: it does work only while a
    /// loss is suspected and the pipe is empty.
    pub fn replace_lost_tokens(&self) {
        let PipeOwner::Crossmill { total_tokens } = self.owner else {
            return;
        };
        let state = &mut *lock(&self.state);
        let Some(estimate) = &mut state.suspected_loss else {
            return;
        };
        if !estimate.wants_sample() || !self.is_pipe_empty() {
            return;
        }

        let accounted_for = state.held.len() + lost_tokens::max_held_by_descendants();
        let lost = estimate.add_sample(total_tokens.saturating_sub(accounted_for));
        self.write_tokens(&vec![TOKEN; lost]);
    }

    /// Puts back every token that the scheduler does not hold. Call it only while no client is
    /// running.
    fn refill(&self, state: &mut TokenState) {
        state.suspected_loss = None;

        if let PipeOwner::Crossmill { total_tokens } = self.owner {
            self.drain_pipe();
            let free = total_tokens.saturating_sub(state.held.len());
            self.write_tokens(&vec![TOKEN; free]);
        }
    }

    fn drain_pipe(&self) {
        let mut buffer = [0; 4096];
        while let Ok(1..) = (&self.pipe).read(&mut buffer) {}
    }

    fn write_tokens(&self, tokens: &[u8]) {
        let _ = (&self.pipe).write_all(tokens);
    }

    fn is_pipe_empty(&self) -> bool {
        let readable = PollFd::new(self.pipe.as_fd(), PollFlags::POLLIN);
        poll(&mut [readable], PollTimeout::ZERO) == Ok(0)
    }
}

/// Counts a command as a client of the jobserver until it is dropped.
pub struct JobserverClient<'a> {
    server: &'a Jobserver,
}

impl Drop for JobserverClient<'_> {
    fn drop(&mut self) {
        let mut state = lock(&self.server.state);
        state.clients -= 1;
        if state.clients == 0 {
            self.server.refill(&mut state);
        }
    }
}

/// A path that opens the pipe which `MAKEFLAGS` names, as `fifo:PATH` or as `READ,WRITE`.
fn pipe_in_makeflags(makeflags: &str) -> Option<String> {
    // Before version 4.2, make wrote the flag as `--jobserver-fds`.
    let value = makeflags.split_whitespace().rev().find_map(|flag| {
        let current = flag.strip_prefix("--jobserver-auth=");
        current.or(flag.strip_prefix("--jobserver-fds="))
    })?;

    if let Some(path) = value.strip_prefix("fifo:") {
        return Some(path.to_owned());
    }
    let (read_end, _) = value.split_once(',')?;
    let descriptor: u32 = read_end.parse().ok()?;
    Some(format!("/proc/self/fd/{descriptor}"))
}

fn open_pipe(path: &Path, flags: OFlag) -> io::Result<File> {
    let mut options = File::options();
    options.read(true).write(true).custom_flags(flags.bits());
    options.open(path)
}

/// Opens an end that children inherit. A duplicate made with `F_DUPFD` stays open in a child,
/// unlike the descriptors that Rust opens.
fn open_for_children(path: &Path) -> Result<RawFd> {
    let pipe = open_pipe(path, OFlag::empty())?;
    Ok(fcntl(pipe, FcntlArg::F_DUPFD(FIRST_DESCRIPTOR))?)
}

#[cfg(test)]
mod tests {
    use super::pipe_in_makeflags;

    #[test]
    fn the_last_jobserver_flag_names_the_pipe() {
        let cases = [
            ("-j --jobserver-auth=fifo:/a", Some("/a")),
            (
                "--jobserver-auth=3,4 --jobserver-fds=5,6",
                Some("/proc/self/fd/5"),
            ),
            ("--jobserver-auth=-2,-2", None),
            ("-j4", None),
        ];
        for (makeflags, path) in cases {
            assert_eq!(pipe_in_makeflags(makeflags).as_deref(), path);
        }
    }
}
