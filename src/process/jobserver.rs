//! One budget of jobs for the driver and every make, as a GNU make jobserver.
//! The `jobserver` crate can neither keep its descriptors out of a recipe's way nor give back lost tokens.

use super::lost_tokens;
use super::lost_tokens::Search;
use crate::sync::lock;
use anyhow::{Context, Result};
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::{AsFd, AsRawFd, RawFd};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::sync::Mutex;

/// Scripts reuse descriptors 3 to 9, and shells those from 10 up.
const FIRST_DESCRIPTOR: RawFd = 200;

#[derive(Default)]
struct Accounts {
    /// Taken from the pipe by the driver. Its first job needs none.
    held: Vec<u8>,
    /// Commands that are running and may hold tokens.
    clients: usize,
    search: Option<Search>,
}

pub struct Jobserver {
    pipe: File,
    /// What children inherit. They stay open for as long as the process lives.
    inherited: [RawFd; 2],
    /// `None` if the tokens are an outer make's.
    own_tokens: Option<usize>,
    accounts: Mutex<Accounts>,
}

/// Counts a command as a client until it is dropped.
pub struct Client<'a>(&'a Jobserver);

impl Jobserver {
    pub fn new(jobs: usize) -> Result<Self> {
        let (reader, _writer) = std::io::pipe()?;
        let server = Self::open(
            &format!("/proc/self/fd/{}", reader.as_raw_fd()),
            Some(jobs.saturating_sub(1)),
        )?;
        server.refill(&mut lock(&server.accounts));
        Ok(server)
    }

    /// The jobserver of the make that runs us, if `MAKEFLAGS` names one that we can reach.
    pub fn outer() -> Option<Self> {
        let flags = std::env::var("MAKEFLAGS").ok()?;
        let auth = flags.split_whitespace().rev().find_map(|flag| {
            flag.strip_prefix("--jobserver-auth=")
                .or(flag.strip_prefix("--jobserver-fds="))
        })?;
        let path = match auth.strip_prefix("fifo:") {
            Some(path) => path.to_owned(),
            None => format!(
                "/proc/self/fd/{}",
                auth.split_once(',')?.0.parse::<u32>().ok()?
            ),
        };
        std::fs::metadata(&path)
            .ok()
            .filter(|meta| meta.file_type().is_fifo())?;
        Self::open(&path, None).ok()
    }

    /// Opening the pipe anew gives each user a blocking mode of its own.
    fn open(path: &str, own_tokens: Option<usize>) -> Result<Self> {
        let open = |flags: OFlag| {
            File::options()
                .read(true)
                .write(true)
                .custom_flags(flags.bits())
                .open(path)
        };
        let inherit = || {
            Ok::<_, anyhow::Error>(fcntl(
                open(OFlag::empty())?,
                FcntlArg::F_DUPFD(FIRST_DESCRIPTOR),
            )?)
        };
        let pipe = open(OFlag::O_NONBLOCK).context("cannot set up the jobserver")?;
        Ok(Self {
            pipe,
            inherited: [inherit()?, inherit()?],
            own_tokens,
            accounts: Mutex::default(),
        })
    }

    /// `MAKEFLAGS` for a make that may run in parallel.
    pub fn makeflags(&self) -> String {
        let [read, write] = self.inherited;
        if self.own_tokens == Some(0) {
            String::new()
        } else {
            format!("-j --jobserver-auth={read},{write}")
        }
    }

    pub fn held(&self) -> usize {
        lock(&self.accounts).held.len()
    }

    pub fn try_take(&self) -> bool {
        let (mut accounts, mut token) = (lock(&self.accounts), [0]);
        let got = (&self.pipe)
            .read(&mut token)
            .is_ok_and(|length| length == 1);
        accounts.held.extend(got.then_some(token[0]));
        got
    }

    /// Returns all tokens but `keep`.
    pub fn give_back(&self, keep: usize) {
        let mut accounts = lock(&self.accounts);
        let keep = keep.min(accounts.held.len());
        let _ = (&self.pipe).write_all(&accounts.held.split_off(keep));
    }

    pub fn client(&self) -> Client<'_> {
        lock(&self.accounts).clients += 1;
        Client(self)
    }

    /// For when a package has failed, since a make that is killed takes its tokens with it.
    pub fn suspect_a_loss(&self) {
        let mut accounts = lock(&self.accounts);
        accounts.search = self
            .own_tokens
            .filter(|_| accounts.clients > 0)
            .map(Search::new);
    }

    /// To be called often. It looks only while a loss is suspected and the pipe is empty.
    pub fn replace_lost_tokens(&self) {
        let accounts = &mut *lock(&self.accounts);
        let is_empty = || {
            poll(
                &mut [PollFd::new(self.pipe.as_fd(), PollFlags::POLLIN)],
                PollTimeout::ZERO,
            ) == Ok(0)
        };
        if let (Some(tokens), Some(search)) = (self.own_tokens, &mut accounts.search)
            && search.is_due()
            && is_empty()
        {
            let lost = search
                .note(tokens.saturating_sub(accounts.held.len() + lost_tokens::most_in_use()));
            let _ = (&self.pipe).write_all(&vec![b'+'; lost]);
        }
    }

    /// With no client running, every token that the driver does not hold belongs in the pipe.
    fn refill(&self, accounts: &mut Accounts) {
        accounts.search = None;
        if let Some(tokens) = self.own_tokens {
            while (&self.pipe)
                .read(&mut [0; 4096])
                .is_ok_and(|length| length > 0)
            {}
            let _ = (&self.pipe).write_all(&vec![b'+'; tokens.saturating_sub(accounts.held.len())]);
        }
    }
}

impl Drop for Client<'_> {
    fn drop(&mut self) {
        let mut accounts = lock(&self.0.accounts);
        accounts.clients -= 1;
        if accounts.clients == 0 {
            self.0.refill(&mut accounts);
        }
    }
}
