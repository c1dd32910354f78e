//! Gets each source into the download cache, verified, and at most once in a run.

use super::download::Download;
use super::git::{self, CloneUpdater};
use super::http::{NetworkMode, Progress, Transport};
use super::mirror_urls::mirror_urls;
use super::vcs::VcsExport;
use super::{checksum, download_cache};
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

impl FetchRequest<'_> {
    /// `own` URLs first, then those on the mirrors that the variable lists.
    fn with_mirrors(&self, own: &[String], mirrors: Var, source: &Source) -> Vec<String> {
        let mut all = own.to_vec();
        all.extend(mirror_urls(self.package, self.vars, mirrors, source));
        all
    }
}

/// The way into the download cache. All the threads of a run share one.
pub struct Fetcher<'a> {
    tree: &'a Tree,
    pub network: Transport,
    pub limits: UnpackLimits,
    /// What this run has fetched or failed to fetch, by path, location and checksum.
    finished: Mutex<HashMap<String, FinishedFetch>>,
}

enum FinishedFetch {
    Succeeded,
    Failed { cause: String },
}

/// What the cache holds of a file that is wanted.
enum CachedFile {
    Valid,
    Missing,
    Wrong { mismatch: String },
}

impl CachedFile {
    fn inspect(path: &Path, expected: &Checksum) -> Result<Self> {
        if !path.is_file() {
            return Ok(Self::Missing);
        }
        match checksum::mismatch(path, expected)? {
            Some(mismatch) => Ok(Self::Wrong { mismatch }),
            None => Ok(Self::Valid),
        }
    }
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
        let key = format!("{path:?} {:?} {:?}", source.location, source.checksum);
        match lock(&self.finished).get(&key) {
            Some(FinishedFetch::Succeeded) => return Ok(path),
            Some(FinishedFetch::Failed { cause }) => return Err(anyhow!(cause.clone())),
            None => {}
        }

        match self.fetch_to(request, source, &path) {
            Ok(()) => {
                lock(&self.finished).insert(key, FinishedFetch::Succeeded);
                Ok(path)
            }
            // Being stopped says nothing about the source.
            Err(error) if error.is::<Stopped>() => Err(error),
            Err(error) => {
                let cause = format!("{error:#}");
                lock(&self.finished).insert(key, FinishedFetch::Failed { cause });
                Err(error)
            }
        }
    }

    /// The commit at which a git source stands: the one that [`Self::fetch`] found in this run, or
    /// else the one that the download cache last saw. It asks no server. `None` for any other kind
    /// of source, and for one that is not in the cache.
    pub fn commit(&self, package: &Package, source: &Source) -> Option<String> {
        let Location::Git { reference, .. } = &source.location else {
            return None;
        };
        git::cached_commit(&self.path(package, source), reference.as_deref())
    }

    /// Downloads a file from one of `urls` to `path`, whatever the cache holds.
    pub fn download(
        &self,
        request: FetchRequest,
        source: &Source,
        urls: Vec<String>,
        path: &Path,
    ) -> Result<()> {
        Download::new(&self.network, source, path, request.log, request.progress).run(urls)
    }

    /// Where a source is, or will be.
    pub fn path(&self, package: &Package, source: &Source) -> PathBuf {
        download_cache::source_path(self.tree, package, source)
    }

    /// Creates the package's folder in the cache, and returns its path.
    pub fn folder(&self, package: &Package) -> Result<PathBuf> {
        download_cache::create_folder(self.tree, package)
    }

    /// Keeps other builds off a cached source while it is changed or copied.
    pub fn lock(&self, path: &Path) -> Result<FileLock> {
        download_cache::lock(path)
    }

    fn fetch_to(&self, request: FetchRequest, source: &Source, path: &Path) -> Result<()> {
        if !matches!(source.location, Location::Local(_)) {
            self.folder(request.package)?;
        }

        match &source.location {
            Location::Local(_) => verify_local(path, &source.checksum),
            Location::Remote(own_urls) => {
                let urls = request.with_mirrors(own_urls, Var::MIRRORS, source);
                self.fetch_file(request, source, urls, path)
            }
            Location::Git { url, reference } => {
                let urls =
                    request.with_mirrors(std::slice::from_ref(url), Var::MIRRORS_GIT, source);
                let _lock = self.lock(path)?;
                let updater = self.clone_updater(request.log);
                updater.update(path, &urls, url, reference.as_deref())
            }
            Location::Other {
                vcs,
                url,
                module,
                revision,
            } => {
                let _lock = self.lock(path)?;
                let export = VcsExport::new(*vcs, url, module, revision);
                export.update(path, self.network.mode, request.log)
            }
        }
    }

    fn fetch_file(
        &self,
        request: FetchRequest,
        source: &Source,
        mut urls: Vec<String>,
        path: &Path,
    ) -> Result<()> {
        ensure!(
            source.checksum != Checksum::Missing,
            "{} has no digest (SHA256SUM); `crossmill checksum {}` fills it in",
            source.name,
            request.package.name
        );

        let mismatch = match CachedFile::inspect(path, &source.checksum)? {
            CachedFile::Valid => return Ok(()),
            CachedFile::Missing => None,
            CachedFile::Wrong { mismatch } => Some(format!("{}: {mismatch}", path.display())),
        };

        if self.network.mode == NetworkMode::Offline {
            urls.retain(|url| urls::is_file(url));
            if urls.is_empty() {
                bail!(mismatch.unwrap_or_else(|| missing_offline(path)));
            }
        }

        // Another build may have downloaded it while we waited for the lock.
        let _lock = self.lock(path)?;
        if let CachedFile::Valid = CachedFile::inspect(path, &source.checksum)? {
            return Ok(());
        }

        if let Some(mismatch) = mismatch {
            request
                .log
                .line(format!("{mismatch}; downloading it again"));
        }
        self.download(request, source, urls, path)?;

        download_cache::mark_as_downloaded(path)?;
        download_cache::prune(self.tree, request.package, path)
    }

    fn clone_updater<'b>(&'b self, log: &'b LogFile) -> CloneUpdater<'b> {
        let fetch_options = self.tree.scope.words("DEFAULT_GIT_ARGS");
        CloneUpdater::new(
            &self.network,
            fetch_options.map(String::from).collect(),
            log,
        )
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
