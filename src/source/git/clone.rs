//! Brings a cached clone, with its submodules, to the commit that a recipe names.

use super::error::message_only;
use super::fetch::GitFetcher;
use super::refs;
use crate::process::log_file::LogFile;
use crate::recipe::source::is_commit_id;
use crate::source::http::{NetworkMode, Transport};
use crate::{fs, stop, urls};
use anyhow::{Context, Result, bail, ensure};
use git2::build::CheckoutBuilder;
use git2::{Oid, Repository};
use std::path::{Path, PathBuf};

const MAX_SUBMODULE_DEPTH: usize = 16;

/// Updates clones in the download cache. The caller holds the clone's lock.
pub struct CloneUpdater<'a> {
    fetcher: GitFetcher<'a>,
    is_offline: bool,
    log: &'a LogFile,
}

/// A repository as it should end up.
struct WantedClone<'a> {
    folder: &'a Path,
    /// Alternatives, tried in order.
    urls: &'a [String],
    origin: &'a str,
    reference: Option<&'a str>,
    /// How many repositories it is nested in.
    depth: usize,
}

struct PinnedSubmodule {
    path: PathBuf,
    url: String,
    commit: Oid,
}

impl<'a> CloneUpdater<'a> {
    /// `fetch_options` are more words for `git fetch`.
    pub fn new(transport: &'a Transport, fetch_options: Vec<String>, log: &'a LogFile) -> Self {
        Self {
            fetcher: GitFetcher {
                transport,
                options: fetch_options,
                log,
            },
            is_offline: transport.mode == NetworkMode::Offline,
            log,
        }
    }

    /// Brings the clone at `folder` to `reference`, from the first of `urls` that answers.
    /// `origin` is the recipe's own URL, which relative submodules start from.
    pub fn update(
        &self,
        folder: &Path,
        urls: &[String],
        origin: &str,
        reference: Option<&str>,
    ) -> Result<()> {
        self.update_clone(&WantedClone {
            folder,
            urls,
            origin,
            reference,
            depth: 0,
        })
    }

    fn update_clone(&self, wanted: &WantedClone) -> Result<()> {
        ensure!(
            wanted.depth < MAX_SUBMODULE_DEPTH,
            "submodules nest more than {MAX_SUBMODULE_DEPTH} deep"
        );

        let mut usable_urls = wanted.urls.to_vec();
        if self.is_offline {
            usable_urls.retain(|url| urls::is_local(url));
        }

        let repository = match Repository::open(wanted.folder) {
            Ok(repository) => repository,
            Err(_) if usable_urls.is_empty() => bail!(
                "{} is not in the download cache, and -F offline forbids cloning it",
                wanted.origin
            ),
            Err(_) => create_empty(wanted.folder)?,
        };
        remove_stale_locks(&repository)?;
        set_origin(&repository, wanted.origin)?;

        if !has_pinned_commit(&repository, wanted.reference) && !usable_urls.is_empty() {
            self.fetch_from_any(&repository, &usable_urls, wanted)?;
        }

        let commit = refs::resolve(&repository, wanted.reference)?;
        check_out(&repository, commit).map_err(message_only)?;
        self.log.line(format!("{} is at {commit}", wanted.origin));

        for submodule in submodules(&repository, wanted.origin)? {
            self.update_submodule(wanted, submodule)?;
        }
        Ok(())
    }

    fn fetch_from_any(
        &self,
        repository: &Repository,
        urls: &[String],
        wanted: &WantedClone,
    ) -> Result<()> {
        let mut failures = Vec::new();
        for url in urls {
            match self.fetcher.fetch(repository, url, wanted.reference) {
                Ok(()) => return Ok(()),
                Err(error) => failures.push(format!("{url}: {error:#}")),
            }
            stop::checkpoint()?;
        }
        bail!(
            "cannot fetch {}\n  {}",
            wanted.origin,
            failures.join("\n  ")
        )
    }

    fn update_submodule(&self, parent: &WantedClone, submodule: PinnedSubmodule) -> Result<()> {
        // A remote repository must not get to copy this machine's files into a build.
        ensure!(
            urls::is_local(parent.origin) || !urls::is_local(&submodule.url),
            "its submodule {} points at a local path",
            submodule.path.display()
        );
        let folder = parent.folder.join(&submodule.path);
        fs::ensure_below(&folder, parent.folder)?;

        let result = self.update_clone(&WantedClone {
            folder: &folder,
            urls: std::slice::from_ref(&submodule.url),
            origin: &submodule.url,
            reference: Some(&submodule.commit.to_string()),
            depth: parent.depth + 1,
        });
        result.with_context(|| format!("submodule {}", submodule.path.display()))
    }
}

/// The commit that the reference stood for when the clone at `folder` was last updated.
pub fn cached_commit(folder: &Path, reference: Option<&str>) -> Option<String> {
    let repository = Repository::open(folder).ok()?;
    let commit = refs::resolve(&repository, reference).ok()?;
    Some(commit.to_string())
}

fn create_empty(folder: &Path) -> Result<Repository> {
    fs::remove(folder)?;
    Repository::init(folder).map_err(message_only)
}

/// We hold the cache's lock, so git's own can only be left from a crash.
fn remove_stale_locks(repository: &Repository) -> Result<()> {
    let git_dir = repository.path();
    let is_lock = |path: &Path, _| path.extension().is_some_and(|end| end == "lock");

    for lock in fs::find(git_dir, is_lock)? {
        fs::remove(&git_dir.join(lock))?;
    }
    Ok(())
}

/// The clone is copied into builds, so its configuration must hold no password.
fn set_origin(repository: &Repository, url: &str) -> Result<()> {
    let url = urls::without_credentials(url);
    repository
        .remote_set_url("origin", &url)
        .map_err(message_only)
}

/// Whether the reference is a full commit id that the clone has. No fetch could change it.
fn has_pinned_commit(repository: &Repository, reference: Option<&str>) -> bool {
    reference.is_some_and(is_commit_id) && refs::resolve(repository, reference).is_ok()
}

fn check_out(repository: &Repository, commit: Oid) -> Result<(), git2::Error> {
    let mut options = CheckoutBuilder::new();
    options.force().remove_untracked(true);

    let object = repository.find_object(commit, None)?;
    repository.checkout_tree(&object, Some(&mut options))?;
    repository.set_head_detached(commit)
}

/// The submodules that have both a URL and a commit.
fn submodules(repository: &Repository, origin: &str) -> Result<Vec<PinnedSubmodule>> {
    let mut found = Vec::new();
    for submodule in repository.submodules().map_err(message_only)? {
        if let Some(url) = submodule.opt_url_bytes()
            && let Some(commit) = submodule.head_id()
        {
            found.push(PinnedSubmodule {
                path: submodule.path().to_owned(),
                url: urls::resolve_submodule(origin, &String::from_utf8_lossy(url)),
                commit,
            });
        }
    }
    Ok(found)
}
