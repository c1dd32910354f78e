//! Brings a cached clone, with its submodules, to the commit that a recipe names.

use super::contents::CommitContents;
use super::fetch::GitRemote;
use super::lfs::{self, LfsServers};
use super::submodules::{self, PinnedSubmodule};
use super::{checkout, config, library, refs};
use crate::source::download_cache::is_read_only;
use crate::source::http::NetworkMode;
use crate::source::retry::{self, UrlFailures};
use crate::{fs, stop, urls};
use anyhow::{Context, Result, bail, ensure};
use git2::{Oid, Repository};
use std::path::{Path, PathBuf};

const MAX_SUBMODULE_DEPTH: usize = 16;

/// Updates clones in the download cache. The caller holds the clone's lock.
pub struct CloneUpdater<'a> {
    pub(super) remote: GitRemote<'a>,
}

/// The wanted state of a clone.
#[derive(Clone)]
pub struct WantedClone {
    pub folder: PathBuf,
    /// The recipe's own URL, which relative submodules start from.
    pub origin: String,
    /// Its URLs on mirrors, which are tried after the origin.
    pub mirrors: Vec<String>,
    pub reference: Option<String>,
}

impl<'a> CloneUpdater<'a> {
    pub fn new(remote: GitRemote<'a>) -> Self {
        Self { remote }
    }

    /// Updates the clone, and returns the commit that the reference stands for.
    pub fn update(&self, wanted: &WantedClone) -> Result<String> {
        let folder = &wanted.folder;
        let commit = if is_read_only(folder) || is_read_only(&folder.join(".git")) {
            self.resolve_read_only(wanted)?
        } else {
            self.update_clone(wanted, 0)?
        };
        Ok(commit.to_string())
    }

    /// Finds the commit in a read-only clone. Such a clone is still usable, since each build checks
    /// out in a copy.
    fn resolve_read_only(&self, wanted: &WantedClone) -> Result<Oid> {
        let repository = library::open(&wanted.folder)?;
        if let Some(commit) = refs::pinned_commit(&repository, wanted.reference.as_deref()) {
            return Ok(commit);
        }

        ensure!(
            self.is_offline(),
            "cannot update {}, which is read-only for this user; -F offline uses it as it is",
            wanted.folder.display()
        );
        resolve_cached(&repository, wanted)
    }

    /// Updates a clone and its submodules. `depth` is the number of repositories that it is nested
    /// in.
    fn update_clone(&self, wanted: &WantedClone, depth: usize) -> Result<Oid> {
        ensure!(
            depth < MAX_SUBMODULE_DEPTH,
            "submodules nest more than {MAX_SUBMODULE_DEPTH} deep"
        );
        let commit = self.find_commit(wanted)?;

        // Open the clone again, since libgit2 caches the old configuration.
        let repository = library::open(&wanted.folder)?;
        let contents = CommitContents::read(&repository, commit)?;
        ensure!(
            contents.missing.is_empty(),
            "the clone of {} in the download cache lacks some files of {commit}",
            wanted.origin
        );

        checkout::check_out(&repository, &wanted.folder, commit, &contents)?;
        self.check_out_lfs(&repository, wanted, &contents)?;
        self.update_submodules(&repository, wanted, &contents, depth)?;
        checkout::finish(&repository, commit)?;

        let log = self.remote.log;
        log.line(format!("{} is at {commit}", wanted.origin));
        Ok(commit)
    }

    /// Finds the wanted commit, and fetches first unless that is needless or not allowed.
    fn find_commit(&self, wanted: &WantedClone) -> Result<Oid> {
        let mut all_urls = vec![wanted.origin.clone()];
        all_urls.extend_from_slice(&wanted.mirrors);
        let usable_urls = self.usable(&all_urls);

        let repository = match library::open(&wanted.folder) {
            Ok(repository) => repository,
            Err(_) if !usable_urls.is_empty() => create_empty(&wanted.folder)?,
            Err(error) if wanted.folder.join(".git").exists() => {
                return Err(error.context(format!("cannot use {}", wanted.folder.display())));
            }
            Err(_) => bail!(
                "{} is not in the download cache, and -F offline forbids cloning it",
                wanted.origin
            ),
        };
        remove_stale_locks(&repository)?;
        config::reset(&repository, &wanted.origin)?;

        let is_enough = has_pinned_commit(&repository, wanted)?;
        let needs_fetch = !is_enough || self.remote.wants_more_of(&repository);
        if needs_fetch
            && !usable_urls.is_empty()
            && let Err(error) = self.fetch_from_any(&repository, &usable_urls, wanted)
        {
            // When offline, fall back to the cached clone if a local repository is gone, as for a
            // server.
            if !self.is_offline() || resolve_cached(&repository, wanted).is_err() {
                return Err(error);
            }
            stop::checkpoint()?;
            let note = format!("{error:#}\nusing the download cache's clone as it is");
            self.remote.log.line(note);
        }
        resolve_cached(&repository, wanted)
    }

    fn fetch_from_any(
        &self,
        repository: &Repository,
        urls: &[String],
        wanted: &WantedClone,
    ) -> Result<()> {
        let reference = wanted.reference.as_deref();
        let result =
            retry::first_success(urls, |url| self.remote.fetch(repository, url, reference));

        // Remove the URL's traces: git notes a partial clone's remote in the configuration, and the
        // URL in FETCH_HEAD.
        config::reset(repository, &wanted.origin)?;
        fs::remove(&repository.path().join("FETCH_HEAD"))?;

        if let Err(error) = result {
            let failures = error.downcast::<UrlFailures>()?;
            bail!("cannot fetch {}\n  {failures}", wanted.origin);
        }
        config::mark_as_fetched_from(repository, &wanted.origin)
    }

    fn check_out_lfs(
        &self,
        repository: &Repository,
        wanted: &WantedClone,
        contents: &CommitContents,
    ) -> Result<()> {
        let files = lfs::list(repository, contents)?;
        let origin = wanted.origin.as_str();
        let servers = LfsServers {
            origin: self.is_usable(origin).then_some(origin),
            mirrors: &self.usable(&wanted.mirrors),
        };
        lfs::check_out(&self.remote, repository, &wanted.folder, &files, &servers)
    }

    fn update_submodules(
        &self,
        repository: &Repository,
        parent: &WantedClone,
        contents: &CommitContents,
        depth: usize,
    ) -> Result<()> {
        if contents.submodules.is_empty() {
            return Ok(());
        }
        let pinned = submodules::list(repository)?;

        for path in &contents.submodules {
            let folder = parent.folder.join(path);
            fs::ensure_below(&folder, &parent.folder)?;

            let Some(submodule) = pinned.iter().find(|submodule| submodule.path == *path) else {
                // Empty the directory of a submodule that is not fetched, as git does. It may hold
                // another commit's files.
                fs::remove(&folder)?;
                fs::mkdirs(&folder)?;
                continue;
            };
            let wanted = wanted_submodule(parent, submodule)?;
            let result = self.update_clone(&wanted, depth + 1);
            result.with_context(|| format!("submodule {}", path.display()))?;
        }
        Ok(())
    }

    fn usable(&self, urls: &[String]) -> Vec<String> {
        let mut usable = urls.to_vec();
        usable.retain(|url| self.is_usable(url));
        usable
    }

    fn is_usable(&self, url: &str) -> bool {
        !self.is_offline() || urls::is_local(url)
    }

    fn is_offline(&self) -> bool {
        self.remote.transport.mode == NetworkMode::Offline
    }
}

/// The commit that the reference stood for when the clone at `folder` was last updated.
pub fn cached_commit(folder: &Path, reference: Option<&str>) -> Option<String> {
    let repository = library::open(folder).ok()?;
    let commit = refs::resolve(&repository, reference).ok()?;
    Some(commit.to_string())
}

/// Resolves the reference without fetching. Fails if the clone's branches came from another
/// repository that was once cached under this name.
fn resolve_cached(repository: &Repository, wanted: &WantedClone) -> Result<Oid> {
    let reference = wanted.reference.as_deref();
    if refs::pinned_commit(repository, reference).is_none()
        && let Some(other) = config::other_repository(repository, &wanted.origin)
    {
        bail!(
            "the download cache has {other} in place of {}, and -F offline forbids fetching that",
            wanted.origin
        );
    }
    refs::resolve(repository, reference)
}

/// Whether the reference is a whole commit id, and the clone has all of that commit.
fn has_pinned_commit(repository: &Repository, wanted: &WantedClone) -> Result<bool> {
    match refs::pinned_commit(repository, wanted.reference.as_deref()) {
        Some(commit) => Ok(CommitContents::read(repository, commit)?.missing.is_empty()),
        None => Ok(false),
    }
}

fn wanted_submodule(parent: &WantedClone, submodule: &PinnedSubmodule) -> Result<WantedClone> {
    let origin = urls::resolve_submodule(&parent.origin, &submodule.url);

    // Refuse local paths, so that a remote repository cannot copy this machine's files into a
    // build.
    ensure!(
        urls::is_local(&parent.origin) || !urls::is_local(&origin),
        "its submodule {} points at a local path",
        submodule.path.display()
    );

    let mirrors = parent.mirrors.iter().map(|url| submodule.mirror_url(url));
    Ok(WantedClone {
        folder: parent.folder.join(&submodule.path),
        origin,
        mirrors: mirrors.collect(),
        reference: Some(submodule.commit.to_string()),
    })
}

fn create_empty(folder: &Path) -> Result<Repository> {
    fs::remove(folder)?;
    library::init(folder)
}

/// Removes git's lock files. The caller holds the cache's lock, so they can only be left from a
/// crash.
fn remove_stale_locks(repository: &Repository) -> Result<()> {
    let git_dir = repository.path();
    let is_lock = |path: &Path, _| path.extension().is_some_and(|end| end == "lock");

    for lock in fs::find(git_dir, is_lock)? {
        fs::remove(&git_dir.join(lock))?;
    }
    Ok(())
}
