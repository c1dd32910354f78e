//! Fetches a repository's branches and tags from one URL, with the `git` program or with libgit2.

use super::config;
use super::contents::CommitContents;
use super::library::{self, transfer_error};
use super::program::{self, configure, remote_git};
use super::refs::{self, BRANCHES_REFSPEC, TAGS_REFSPEC};
use crate::process::Command;
use crate::process::log_file::LogFile;
use crate::source::http::{NetworkMode, Transport};
use crate::source::transfer_error::{Prospect, TransferError};
use crate::{fs, stop, urls};
use anyhow::Result;
use git2::{FetchOptions, FetchPrune, Oid, RemoteCallbacks, Repository};
use tempfile::NamedTempFile;

/// The remote's name for the `git` program. It exists only on the command line, so that no URL with
/// a password gets into the clone.
pub const REMOTE: &str = "crossmill";

/// The ref that receives a commit which is fetched by itself.
const WANTED_REF: &str = "refs/crossmill/wanted";

/// The options of `git fetch` that leave out commits or files. Each takes a value.
const LIMITING_OPTIONS: [&str; 5] = [
    "--depth",
    "--deepen",
    "--filter",
    "--shallow-exclude",
    "--shallow-since",
];

/// The options for fetching from a local partial clone. It cannot send the files of its whole
/// history, so only one commit's files are requested.
const FROM_PARTIAL_CLONE: [&str; 2] = [
    "--filter=blob:none",
    "--upload-pack=git -c uploadpack.allowFilter -c uploadpack.allowAnySHA1InWant upload-pack",
];

/// How much of a repository is fetched.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FetchExtent {
    /// `DEFAULT_GIT_ARGS` may make the clone shallow or partial.
    AsConfigured,
    /// The whole history, which a mirror on a static server needs.
    Whole,
}

/// The settings for talking to git servers.
pub struct GitRemote<'a> {
    pub transport: &'a Transport,
    /// `DEFAULT_GIT_ARGS`. libgit2 ignores them.
    pub options: Vec<String>,
    pub history: FetchExtent,
    pub log: &'a LogFile,
}

impl GitRemote<'_> {
    /// Tries once to fetch all branches and tags, and all that `reference` needs.
    pub(super) fn fetch(
        &self,
        repository: &Repository,
        url: &str,
        reference: Option<&str>,
    ) -> Result<()> {
        let Some(git) = self.git_for(repository, url) else {
            return fetch_with_library(repository, url, reference);
        };

        let mut fetch = ProgramFetch {
            remote: self,
            repository,
            url,
            git,
            options: self.options.clone(),
        };
        if self.history == FetchExtent::AsConfigured && is_partial_local_clone(url) {
            fetch.options.extend(FROM_PARTIAL_CLONE.map(String::from));
        }

        fetch.fetch_branches()?;
        fetch.fetch_reference(reference)?;
        fetch.fetch_missing_objects(resolve_fetched(repository, reference)?)
    }

    /// Whether the clone has less history than is wanted.
    pub(super) fn wants_more_of(&self, repository: &Repository) -> bool {
        let is_limited = repository.is_shallow() || config::is_partial(repository);
        self.history == FetchExtent::Whole && is_limited
    }

    /// A `git` for the repository, which knows `url` as [`REMOTE`]. `None` if git is not installed.
    pub(super) fn git_for(&self, repository: &Repository, url: &str) -> Option<Command> {
        let git = remote_git(self.transport, repository.path())?;
        // With `--git-dir`, git skips its check of the repository's owner.
        let git = git.arg(format!("--git-dir={}", repository.path().display()));
        Some(configure(git, &format!("remote.{REMOTE}.url"), url))
    }
}

/// One fetch from one URL, in as many runs of `git fetch` as it takes.
struct ProgramFetch<'a> {
    remote: &'a GitRemote<'a>,
    repository: &'a Repository,
    url: &'a str,
    git: Command,
    options: Vec<String>,
}

impl ProgramFetch<'_> {
    fn fetch_branches(&mut self) -> Result<()> {
        if self.remote.history == FetchExtent::Whole {
            self.options = without_limits(&self.options);
            self.fetch_whole_history()?;
        }

        let words = ["--prune", REMOTE, BRANCHES_REFSPEC, TAGS_REFSPEC];
        let result = self.run(&words);

        // Try again without limits, since a static server, as most mirrors are, cannot send part of
        // a history.
        let unlimited = without_limits(&self.options);
        if unlimited != self.options && result.as_ref().is_err_and(is_permanent) {
            self.options = unlimited;
            return self.run(&words);
        }
        result
    }

    fn fetch_whole_history(&self) -> Result<()> {
        if self.repository.is_shallow() {
            self.run(&["--unshallow", REMOTE, BRANCHES_REFSPEC, TAGS_REFSPEC])?;
        }
        if config::is_partial(self.repository) {
            self.run(&["--refetch", REMOTE, BRANCHES_REFSPEC, TAGS_REFSPEC])?;
            config::mark_as_complete(self.repository)?;
        }
        Ok(())
    }

    /// Gets the reference if it is not among the branches and tags.
    fn fetch_reference(&mut self, reference: Option<&str>) -> Result<()> {
        let Some(name) = refs::unless_default(reference) else {
            self.run(&[REMOTE, &format!("+HEAD:{WANTED_REF}")])?;
            return refs::set_default_branch(self.repository, WANTED_REF);
        };

        let repository = self.repository;
        let is_missing = || refs::resolve(repository, reference).is_err();
        if refs::is_full_name(name) {
            unless_refused(self.run(&[REMOTE, &format!("+{name}:{name}")]))?;
        } else if is_missing() {
            unless_refused(self.run(&[REMOTE, &format!("+{name}:{WANTED_REF}")]))?;
        }

        // Fall back to the whole history, since no server accepts a short id, and some accept no id
        // at all.
        if is_missing() && repository.is_shallow() {
            self.options = without_limits(&self.options);
            unless_refused(self.run(&["--unshallow", REMOTE, BRANCHES_REFSPEC, TAGS_REFSPEC]))?;
        }
        Ok(())
    }

    /// Fetches the objects that a partial clone lacks, as git does before a checkout. It may take
    /// several rounds, since a missing directory's files are known only once it has arrived.
    fn fetch_missing_objects(&self, commit: Oid) -> Result<()> {
        let mut asked_for = Vec::new();
        loop {
            let missing = CommitContents::read(self.repository, commit)?.missing;
            if missing.is_empty() {
                return Ok(());
            }
            if missing == asked_for {
                let cause = format!("the server does not have all the files of {commit}");
                return Err(TransferError::unusable(cause).into());
            }

            self.fetch_objects(&missing)?;
            asked_for = missing;
        }
    }

    fn fetch_objects(&self, objects: &[Oid]) -> Result<()> {
        let list = NamedTempFile::new()?;
        let lines: Vec<String> = objects.iter().map(|id| format!("{id}\n")).collect();
        fs::write(list.path(), lines.concat())?;

        // Turn negotiation off. Otherwise git names the commits that it has, and the server assumes
        // that it has their files too.
        let git = configure(self.git.clone(), "fetch.negotiationAlgorithm", "noop");
        let mut fetch = self
            .fetch_command(git)
            .args(without_limits(&self.options))
            .args(["--no-tags", "--filter=blob:none", "--stdin", REMOTE]);
        fetch.stdin = Some(list.path().to_owned());
        self.transfer(fetch)
    }

    fn run(&self, words: &[&str]) -> Result<()> {
        let fetch = self.fetch_command(self.git.clone()).args(&self.options);
        self.transfer(fetch.args(words.iter().copied()))
    }

    fn fetch_command(&self, git: Command) -> Command {
        let address_family = match self.remote.transport.mode {
            NetworkMode::Ipv4 => Some("-4"),
            NetworkMode::Ipv6 => Some("-6"),
            NetworkMode::Any | NetworkMode::Offline => None,
        };

        git.args(["fetch", "--progress", "--force", "--no-recurse-submodules"])
            // Without this, git silently takes nothing from a repository that is itself shallow.
            .arg("--update-shallow")
            .args(address_family)
    }

    fn transfer(&self, command: Command) -> Result<()> {
        program::transfer(command, self.url, self.remote.transport, self.remote.log)?;
        Ok(())
    }
}

fn is_partial_local_clone(url: &str) -> bool {
    if !urls::is_local(url) {
        return false;
    }

    let path = urls::file_path(url).unwrap_or_else(|| url.into());
    let config = library::open(&path).and_then(|repository| Ok(repository.config()?));
    config.is_ok_and(|config| config.get_bool("remote.origin.promisor") == Ok(true))
}

fn without_limits(options: &[String]) -> Vec<String> {
    let mut kept = Vec::new();
    let mut words = options.iter();
    while let Some(word) = words.next() {
        let name = word.split('=').next().unwrap_or_default();
        if !LIMITING_OPTIONS.contains(&name) {
            kept.push(word.clone());
        } else if name == word {
            // Skip the option's value too.
            words.next();
        }
    }
    kept
}

fn is_permanent(error: &anyhow::Error) -> bool {
    let failure = error.downcast_ref::<TransferError>();
    failure.is_some_and(|failure| failure.prospect == Prospect::Permanent)
}

/// Drops the server's refusal, since [`resolve_fetched`] says more clearly what is missing.
fn unless_refused(result: Result<()>) -> Result<()> {
    match result {
        Err(error) if is_permanent(&error) => Ok(()),
        other => other,
    }
}

/// Resolves the reference. A failure is a [`TransferError`], so that the next URL is tried.
fn resolve_fetched(repository: &Repository, reference: Option<&str>) -> Result<Oid> {
    refs::resolve(repository, reference).map_err(|error| TransferError::unusable(error).into())
}

fn fetch_with_library(repository: &Repository, url: &str, reference: Option<&str>) -> Result<()> {
    let mut refspecs = vec![BRANCHES_REFSPEC.to_owned(), TAGS_REFSPEC.to_owned()];
    if let Some(name) = reference
        && refs::is_full_name(name)
    {
        refspecs.push(format!("+{name}:{name}"));
    }

    let mut remote = repository.remote_anonymous(url).map_err(transfer_error)?;
    let fetched = remote.fetch(&refspecs, Some(&mut library_options(url)), None);
    fetched.map_err(transfer_error)?;

    if refs::unless_default(reference).is_none() {
        let remote_name = remote.default_branch().map_err(transfer_error)?;
        let remote_name = String::from_utf8_lossy(&remote_name);
        let local_name = remote_name.replace("refs/heads/", "refs/remotes/origin/");
        refs::set_default_branch(repository, &local_name)?;
    }

    resolve_fetched(repository, reference)?;
    Ok(())
}

fn library_options(url: &str) -> FetchOptions<'static> {
    let mut callbacks = RemoteCallbacks::new();
    callbacks.transfer_progress(|_| !stop::is_requested());

    let mut options = FetchOptions::new();
    options.remote_callbacks(callbacks);
    options.proxy_options(library::proxy_options(url));
    options.prune(FetchPrune::On);
    options
}
