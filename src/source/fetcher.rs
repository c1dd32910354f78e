//! Gets each source into the download cache, verified, and at most once in a run.

use super::cached_file::{CachedFile, CachedVersion};
use super::download::Download;
use super::git::{self, CloneUpdater, FetchExtent, GitRemote, WantedClone};
use super::http::{NO_PROGRESS, NetworkMode, Progress, Transport};
use super::mirror_urls::mirror_urls;
use super::vcs::VcsExport;
use super::{checksum, converted_file, download_cache};
use crate::archive::UnpackLimits;
use crate::fs::lock::FileLock;
use crate::process::log_file::LogFile;
use crate::recipe::source::{Checksum, Location, Source};
use crate::recipe::{Package, Tree, Var, Vars};
use crate::stop::Stopped;
use crate::sync::lock;
use crate::urls;
use anyhow::{Result, anyhow, bail, ensure};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

const DEFAULT_MAX_UNPACKED_BYTES: u64 = 16 << 30;
const DEFAULT_MAX_MEMBERS: u64 = 1_000_000;
const DEFAULT_STALL_SECONDS: u64 = 15;
const MAX_STALL_SECONDS: u64 = 86_400;

/// Whose source is wanted, and where to report.
#[derive(Clone, Copy)]
pub struct FetchRequest<'a> {
    pub package: &'a Package,
    /// The package's variables, as its hooks have left them.
    pub vars: &'a Vars,
    pub log: &'a LogFile,
    pub progress: Progress<'a>,
}

/// Fetches sources into the download cache. All threads of a run share one fetcher.
pub struct Fetcher<'a> {
    tree: &'a Tree,
    pub network: Transport,
    pub limits: UnpackLimits,
    /// What this run has fetched or failed to fetch, by path, location and checksum.
    finished: Mutex<HashMap<String, FinishedFetch>>,
}

#[derive(Clone)]
enum FinishedFetch {
    /// A file or an export, as it was when it was checked.
    Checked(Option<CachedVersion>),
    Cloned {
        commit: String,
    },
    Failed {
        cause: String,
    },
}

impl<'a> Fetcher<'a> {
    pub fn new(tree: &'a Tree, mode: NetworkMode) -> Result<Self> {
        let limits = UnpackLimits {
            bytes: tree.number("BUILD_MAX_UNPACKED_BYTES", DEFAULT_MAX_UNPACKED_BYTES)?,
            members: tree.number("BUILD_MAX_MEMBERS", DEFAULT_MAX_MEMBERS)?,
        };

        let stall_seconds = tree.number("BUILD_STALL_SECONDS", DEFAULT_STALL_SECONDS)?;
        let network = Transport {
            mode,
            stall: Duration::from_secs(stall_seconds.clamp(1, MAX_STALL_SECONDS)),
            max_bytes: limits.bytes,
        };

        Ok(Self {
            tree,
            network,
            limits,
            finished: Mutex::default(),
        })
    }

    /// Makes sure that the source is there, and returns its path. Asking again gives the same
    /// answer without any work, even if that answer is a failure.
    pub fn fetch(&self, request: FetchRequest, source: &Source) -> Result<PathBuf> {
        let path = self.path(request.package, source);
        match self.outcome(&path, source) {
            Some(FinishedFetch::Failed { cause }) => return Err(anyhow!(cause)),
            Some(_) => return Ok(path),
            None => {}
        }

        match self.fetch_to(request, source, &path) {
            Ok(outcome) => {
                self.remember(&path, source, outcome);
                Ok(path)
            }
            // A stop is not remembered as a failure of the source.
            Err(error) if error.is::<Stopped>() => Err(error),
            Err(error) => {
                let cause = format!("{error:#}");
                self.remember(&path, source, FinishedFetch::Failed { cause });
                Err(error)
            }
        }
    }

    /// The commit of a git source: as [`Self::fetch`] found it in this run, or else as the download
    /// cache last saw it. No server is asked. `None` for any other kind of source, and for a source
    /// that is not cached.
    pub fn commit(&self, package: &Package, source: &Source) -> Option<String> {
        let Location::Git { reference, .. } = &source.location else {
            return None;
        };

        let path = self.path(package, source);
        match self.outcome(&path, source) {
            Some(FinishedFetch::Cloned { commit }) => Some(commit),
            _ => git::cached_commit(&path, reference.as_deref()),
        }
    }

    /// Downloads a file from one of `urls` to `path`, whatever the cache holds.
    pub fn download(
        &self,
        request: FetchRequest,
        source: &Source,
        urls: Vec<String>,
        path: &Path,
    ) -> Result<()> {
        Download::new(&self.network, source, path, request.log, request.progress).run(&urls)
    }

    /// Where a source is, or will be.
    pub fn path(&self, package: &Package, source: &Source) -> PathBuf {
        download_cache::source_path(self.tree, package, source)
    }

    /// Creates the package's directory in the cache, and returns its path.
    pub fn folder(&self, package: &Package) -> Result<PathBuf> {
        download_cache::create_folder(self.tree, package)
    }

    /// Locks a cached source against other builds, while it is changed or copied.
    pub fn lock(&self, path: &Path) -> Result<FileLock> {
        download_cache::lock(path)
    }

    /// Locks a source for reading. The source is fetched again if another build has replaced it
    /// since it was checked, which may be hours ago.
    pub(super) fn hold(
        &self,
        package: &Package,
        vars: &Vars,
        source: &Source,
    ) -> Result<Option<FileLock>> {
        if let Location::Local(_) = source.location {
            return Ok(None);
        }

        let path = self.path(package, source);
        let lock = download_cache::lock_if_writable(&path)?;

        if let Some(FinishedFetch::Checked(version)) = self.outcome(&path, source)
            && version != CachedVersion::of(&path)
        {
            let log = LogFile::discard()?;
            let outcome = self.update(unwatched(package, vars, &log), source, &path)?;
            self.remember(&path, source, outcome);
        }
        Ok(lock)
    }

    /// Checks out a git source's commit in `copy`. Does nothing for other kinds of source.
    pub(super) fn check_out_copy(
        &self,
        package: &Package,
        vars: &Vars,
        source: &Source,
        copy: &Path,
    ) -> Result<()> {
        let log = LogFile::discard()?;
        let request = unwatched(package, vars, &log);
        let Some(mut wanted) = self.wanted_clone(request, source, copy) else {
            return Ok(());
        };

        if let Some(commit) = self.commit(package, source) {
            wanted.reference = Some(commit);
        }
        git::check_out_copy(
            &self.clone_updater(&log, FetchExtent::AsConfigured),
            &wanted,
        )
    }

    /// Updates a git source with all its history, and makes `folder` a mirror of it.
    pub(super) fn publish(
        &self,
        request: FetchRequest,
        source: &Source,
        folder: &Path,
    ) -> Result<()> {
        let path = self.path(request.package, source);
        let Some(wanted) = self.wanted_clone(request, source, &path) else {
            return Ok(());
        };

        self.folder(request.package)?;
        let _lock = download_cache::lock_if_writable(&path)?;
        git::publish(
            &self.clone_updater(request.log, FetchExtent::Whole),
            &wanted,
            folder,
        )
    }

    fn outcome(&self, path: &Path, source: &Source) -> Option<FinishedFetch> {
        lock(&self.finished).get(&key(path, source)).cloned()
    }

    fn remember(&self, path: &Path, source: &Source, outcome: FinishedFetch) {
        lock(&self.finished).insert(key(path, source), outcome);
    }

    fn fetch_to(
        &self,
        request: FetchRequest,
        source: &Source,
        path: &Path,
    ) -> Result<FinishedFetch> {
        if let Location::Local(_) = source.location {
            return self.update(request, source, path);
        }

        self.folder(request.package)?;
        let _lock = download_cache::lock_if_writable(path)?;
        self.update(request, source, path)
    }

    /// Brings the source at `path` up to date. For a cached source, the caller holds its lock.
    fn update(&self, request: FetchRequest, source: &Source, path: &Path) -> Result<FinishedFetch> {
        if let Some(wanted) = self.wanted_clone(request, source, path) {
            let updater = self.clone_updater(request.log, FetchExtent::AsConfigured);
            let commit = updater.update(&wanted)?;
            return Ok(FinishedFetch::Cloned { commit });
        }

        match &source.location {
            Location::Remote(urls) => return self.update_file(request, source, urls, path),
            Location::Other {
                vcs,
                url,
                module,
                revision,
            } => {
                let export = VcsExport::new(*vcs, url, module, revision);
                export.update(path, self.network.mode, request.log)?;
            }
            _ => verify_local(path, &source.checksum)?,
        }
        Ok(FinishedFetch::Checked(CachedVersion::of(path)))
    }

    fn update_file(
        &self,
        request: FetchRequest,
        source: &Source,
        own_urls: &[String],
        path: &Path,
    ) -> Result<FinishedFetch> {
        ensure!(
            source.checksum != Checksum::Missing,
            "{} has no digest (SHA256SUM); `crossmill checksum {}` fills it in",
            source.name,
            request.package.name
        );

        let mismatch = match CachedFile::inspect(path, source)? {
            CachedFile::Valid(version) => return Ok(FinishedFetch::Checked(Some(version))),
            CachedFile::Missing => None,
            CachedFile::Wrong { mismatch } => Some(mismatch),
        };

        let mut urls = own_urls.to_vec();
        urls.extend(self.mirrors(request, Var::MIRRORS, source));
        if self.network.mode == NetworkMode::Offline {
            urls.retain(|url| urls::is_file(url));
            if urls.is_empty() {
                bail!(mismatch.unwrap_or_else(|| missing_offline(path)));
            }
        }

        if let Some(mismatch) = mismatch {
            request
                .log
                .line(format!("{mismatch}; downloading it again"));
        }
        self.download(request, source, urls, path)?;

        download_cache::mark_as_downloaded(path, source)?;
        download_cache::prune(self.tree, request.package, path)?;
        Ok(FinishedFetch::Checked(CachedVersion::of(path)))
    }

    /// The source's URLs on the mirrors that the variable lists.
    fn mirrors(&self, request: FetchRequest, variable: Var, source: &Source) -> Vec<String> {
        let name = download_cache::cached_name(self.tree, request.package, source);
        mirror_urls(request.package, request.vars, variable, &name)
    }

    /// `None` unless it is a git source.
    fn wanted_clone(
        &self,
        request: FetchRequest,
        source: &Source,
        folder: &Path,
    ) -> Option<WantedClone> {
        let Location::Git { url, reference } = &source.location else {
            return None;
        };
        Some(WantedClone {
            folder: folder.to_owned(),
            origin: url.clone(),
            mirrors: self.mirrors(request, Var::MIRRORS_GIT, source),
            reference: reference.clone(),
        })
    }

    fn clone_updater<'b>(&'b self, log: &'b LogFile, history: FetchExtent) -> CloneUpdater<'b> {
        let options = self.tree.scope.words("DEFAULT_GIT_ARGS");
        CloneUpdater::new(GitRemote {
            transport: &self.network,
            options: options.map(String::from).collect(),
            history,
            log,
        })
    }
}

fn key(path: &Path, source: &Source) -> String {
    format!("{path:?} {:?} {:?}", source.location, source.checksum)
}

fn unwatched<'a>(package: &'a Package, vars: &'a Vars, log: &'a LogFile) -> FetchRequest<'a> {
    FetchRequest {
        package,
        vars,
        log,
        progress: NO_PROGRESS,
    }
}

fn verify_local(path: &Path, expected: &Checksum) -> Result<()> {
    ensure!(
        path.exists(),
        "its source {} does not exist",
        path.display()
    );

    if !path.is_dir()
        && let Some(mismatch) = checksum::mismatch(path, expected)?
        && converted_file::original(path, expected)?.is_none()
    {
        bail!("{}: {mismatch}", path.display());
    }
    Ok(())
}

fn missing_offline(path: &Path) -> String {
    format!(
        "{} is not in the download cache, and -F offline forbids downloading it",
        path.display()
    )
}
