//! Fetches a repository's branches and tags from one URL, with the `git` program or with libgit2.

use super::error::message_only;
use super::program::remote_git;
use super::refs::{self, BRANCHES_REFSPEC, TAGS_REFSPEC};
use crate::process::Command;
use crate::process::log_file::{self, LogFile};
use crate::source::http::{NetworkMode, Transport};
use crate::{stop, urls};
use anyhow::{Result, anyhow};
use git2::{FetchOptions, FetchPrune, ProxyOptions, RemoteCallbacks, Repository};

/// Where a commit goes that is asked for by itself.
const WANTED_REF: &str = "refs/crossmill/wanted";

/// These would point git at another repository. They are set when a git hook runs crossmill.
const REPOSITORY_VARIABLES: [&str; 3] = ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"];

/// A server may think for a while before it sends the first object, so git gets a multiple of the
/// usual time-out.
const STALL_FACTOR: u32 = 4;

/// How many of git's last lines are searched for the cause of a failure.
const LINES_SEARCHED: usize = 8;

/// The settings of a fetch.
pub struct GitFetcher<'a> {
    pub transport: &'a Transport,
    /// `DEFAULT_GIT_ARGS`. Only the program understands them.
    pub options: Vec<String>,
    pub log: &'a LogFile,
}

impl GitFetcher<'_> {
    /// Fetches all branches and tags, and `reference` if it is not among them.
    pub fn fetch(&self, repository: &Repository, url: &str, reference: Option<&str>) -> Result<()> {
        let Some(git) = remote_git(self.transport, repository.path()) else {
            return fetch_with_library(repository, url, reference);
        };

        // A local repository seldom needs anything that only the program has.
        let library_may_do = urls::is_local(url) && self.options.is_empty();
        if library_may_do && fetch_with_library(repository, url, reference).is_ok() {
            return Ok(());
        }
        self.fetch_with_program(&self.fetch_command(git), repository, url, reference)
    }

    fn fetch_with_program(
        &self,
        git_fetch: &Command,
        repository: &Repository,
        url: &str,
        reference: Option<&str>,
    ) -> Result<()> {
        let run = |args: &[&str]| self.run(git_fetch.clone().args(args.iter().copied()));
        run(&["--prune", "--", url, BRANCHES_REFSPEC, TAGS_REFSPEC])?;

        let Some(name) = reference else {
            run(&["--", url, &format!("+HEAD:{WANTED_REF}")])?;
            return refs::set_default_branch(repository, WANTED_REF);
        };

        let local_name = if refs::is_full_name(name) {
            name
        } else if refs::resolve(repository, reference).is_err() {
            WANTED_REF
        } else {
            return Ok(());
        };

        // If this fails, `resolve` says more clearly what is missing.
        let _ = run(&["--", url, &format!("+{name}:{local_name}")]);
        refs::resolve(repository, reference)?;
        Ok(())
    }

    /// `git fetch` with its options, but no URL yet.
    fn fetch_command(&self, mut git: Command) -> Command {
        for name in REPOSITORY_VARIABLES {
            git.env.remove(name);
        }

        let address_family = match self.transport.mode {
            NetworkMode::Ipv4 => Some("-4"),
            NetworkMode::Ipv6 => Some("-6"),
            NetworkMode::Any | NetworkMode::Offline => None,
        };

        git.args(["-c", "protocol.ext.allow=never"])
            .args(["-c", "gc.auto=0"])
            .args(["-c", "maintenance.auto=false"])
            .args(["fetch", "--progress", "--force", "--no-recurse-submodules"])
            .args(address_family)
            .args(&self.options)
    }

    /// The error is in git's own words, if it gave any.
    fn run(&self, command: Command) -> Result<()> {
        let mark = self.log.mark();
        let timeout = STALL_FACTOR * self.transport.stall;
        let Err(error) = command.run_unless_stalled(self.log, timeout) else {
            return Ok(());
        };

        for line in log_file::tail(self.log.path(), mark, LINES_SEARCHED) {
            if let Some(cause) = line.strip_prefix("fatal: ") {
                return Err(anyhow!("{cause}"));
            }
        }
        Err(error)
    }
}

fn fetch_with_library(repository: &Repository, url: &str, reference: Option<&str>) -> Result<()> {
    let mut refspecs = vec![BRANCHES_REFSPEC.to_owned(), TAGS_REFSPEC.to_owned()];
    if let Some(name) = reference
        && refs::is_full_name(name)
    {
        refspecs.push(format!("+{name}:{name}"));
    }

    let mut remote = repository.remote_anonymous(url).map_err(message_only)?;
    let fetched = remote.fetch(&refspecs, Some(&mut library_options()), None);
    fetched.map_err(message_only)?;

    if reference.is_none() {
        let remote_name = remote.default_branch().map_err(message_only)?;
        let remote_name = String::from_utf8_lossy(&remote_name);
        let local_name = remote_name.replace("refs/heads/", "refs/remotes/origin/");
        refs::set_default_branch(repository, &local_name)?;
    }

    refs::resolve(repository, reference)?;
    Ok(())
}

fn library_options() -> FetchOptions<'static> {
    let mut callbacks = RemoteCallbacks::new();
    callbacks.transfer_progress(|_| !stop::is_requested());

    let mut proxy = ProxyOptions::new();
    proxy.auto();

    let mut options = FetchOptions::new();
    options.remote_callbacks(callbacks);
    options.proxy_options(proxy);
    options.prune(FetchPrune::On);
    options
}
