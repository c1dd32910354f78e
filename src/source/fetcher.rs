//! The download cache: gets each source into `<cache>/<package>/`, verified, and at most once per run.

use super::git::Git;
use super::http::{NetworkMode, Progress, TransferError, Transport};
use super::{checksum, vcs};
use crate::archive::Limits;
use crate::fs::lock::FileLock;
use crate::process::log_file::LogFile;
use crate::recipe::relation::RelationKind;
use crate::recipe::source::{Checksum, Location, Source};
use crate::recipe::{Package, Tree, Var, Vars};
use crate::stop;
use crate::stop::Stopped;
use crate::sync::lock;
use crate::{archive, digest, fs};
use anyhow::{Result, anyhow, bail, ensure};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

const ROUNDS: u32 = 4;
const NOT_IN_A_PATH: &AsciiSet = &CONTROLS.add(b' ').add(b'?').add(b'#').add(b'%');

/// Whose source is wanted, and where to report.
#[derive(Clone, Copy)]
pub struct FetchRequest<'a> {
    pub package: &'a Package,
    pub vars: &'a Vars,
    pub log: &'a LogFile,
    pub progress: Progress<'a>,
}

pub struct Fetcher<'a> {
    tree: &'a Tree,
    pub network: Transport,
    pub limits: Limits,
    /// What this run has fetched or failed to fetch.
    settled: Mutex<HashMap<String, Result<(), String>>>,
}

impl<'a> Fetcher<'a> {
    pub fn new(tree: &'a Tree, mode: NetworkMode) -> Result<Self> {
        let limits = Limits {
            bytes: tree.number("BUILD_MAX_UNPACKED_BYTES", 16 << 30)?,
            members: tree.number("BUILD_MAX_MEMBERS", 1_000_000)?,
        };
        let stall = Duration::from_secs(tree.number("BUILD_STALL_SECONDS", 15)?.clamp(1, 86_400));
        Ok(Self {
            tree,
            network: Transport {
                mode,
                stall,
                max_bytes: limits.bytes,
            },
            limits,
            settled: Mutex::default(),
        })
    }

    /// The package's folder in the cache. A derived package that has none yet gets a link to its parent's.
    pub fn folder(&self, package: &Package) -> Result<PathBuf> {
        let cache = &self.tree.settings.download_dir;
        let folder = cache.join(&package.name);
        if !folder.is_dir() {
            match package
                .parent()
                .filter(|parent| crate::recipe::groups::is_package_name(&parent.name))
            {
                Some(parent) if !cache.join(&parent.name).is_symlink() => {
                    fs::mkdirs(&cache.join(&parent.name))?;
                    // Another build may be making the same link.
                    let _ = std::os::unix::fs::symlink(&parent.name, &folder);
                }
                _ => {}
            }
            fs::mkdirs(&fs::resolve(&folder))?;
        }
        Ok(folder)
    }

    /// Where a source is, or will be.
    pub fn path(&self, package: &Package, source: &Source) -> PathBuf {
        match &source.location {
            Location::Local(path) => path.clone(),
            _ => self
                .tree
                .settings
                .download_dir
                .join(&package.name)
                .join(&source.name),
        }
    }

    /// Keeps other builds off a cached source while it is changed or copied.
    pub fn lock(&self, path: &Path) -> Result<FileLock> {
        FileLock::acquire(&fs::with_suffix(path, ".lock"))
    }

    pub fn fetch(&self, request: FetchRequest, source: &Source) -> Result<PathBuf> {
        let path = self.path(request.package, source);
        let key = format!("{path:?} {:?} {:?}", source.location, source.checksum);
        if let Some(outcome) = lock(&self.settled).get(&key) {
            return outcome
                .clone()
                .map(|()| path)
                .map_err(|cause| anyhow!(cause));
        }
        let outcome = self.fetch_now(request, source, &path);
        if !outcome.as_ref().is_err_and(|error| error.is::<Stopped>()) {
            lock(&self.settled).insert(
                key,
                outcome
                    .as_ref()
                    .map_err(|error| format!("{error:#}"))
                    .copied(),
            );
        }
        outcome.map(|()| path)
    }

    fn fetch_now(&self, request: FetchRequest, source: &Source, path: &Path) -> Result<()> {
        if let Location::Local(_) = source.location {
            ensure!(
                path.exists(),
                "its source {} does not exist",
                path.display()
            );
            let mismatch = if path.is_dir() {
                None
            } else {
                checksum::mismatch(path, &source.checksum)?
            };
            return mismatch.map_or(Ok(()), |cause| Err(anyhow!("{}: {cause}", path.display())));
        }
        self.folder(request.package)?;
        match &source.location {
            Location::Remote(urls) => self.fetch_file(request, source, urls, path),
            Location::Git { url, reference } => {
                let _lock = self.lock(path)?;
                let options: Vec<String> = self
                    .tree
                    .scope
                    .words("DEFAULT_GIT_ARGS")
                    .map(String::from)
                    .collect();
                let urls: Vec<String> = [url.clone()]
                    .into_iter()
                    .chain(mirror_urls(request, Var::MIRRORS_GIT, source))
                    .collect();
                Git {
                    network: &self.network,
                    options: &options,
                    log: request.log,
                }
                .update(path, &urls, url, reference.as_deref(), 0)
            }
            Location::Other {
                vcs,
                url,
                module,
                revision,
            } => {
                let (_lock, note) = (self.lock(path)?, fs::with_suffix(path, ".exported"));
                let wanted = digest::of_bytes(format!("{url} {module} {revision}"));
                let is_cached =
                    path.is_dir() && fs::read(&note).is_ok_and(|have| have == wanted.as_bytes());
                let offline = self.network.mode == NetworkMode::Offline
                    && !url.starts_with("file:")
                    && !url.starts_with(":local:");
                if is_cached && (offline || !revision.is_empty()) {
                    return Ok(());
                }
                ensure!(
                    !offline,
                    "{url} is not in the download cache, and -F offline forbids fetching it"
                );
                vcs::export(*vcs, url, module, revision, path, request.log)?;
                fs::write(&note, wanted)
            }
            Location::Local(_) => Ok(()),
        }
    }

    fn fetch_file(
        &self,
        request: FetchRequest,
        source: &Source,
        urls: &[String],
        path: &Path,
    ) -> Result<()> {
        ensure!(
            source.checksum != Checksum::Missing,
            "{} has no digest (SHA256SUM); `crossmill checksum {}` fills it in",
            source.name,
            request.package.name
        );
        let check = || {
            if path.is_file() {
                checksum::mismatch(path, &source.checksum)
            } else {
                Ok(Some(String::new()))
            }
        };
        let Some(fault) = check()? else { return Ok(()) };
        let mirrors = mirror_urls(request, Var::MIRRORS, source);
        let mut urls: Vec<String> = urls.iter().cloned().chain(mirrors).collect();
        if self.network.mode == NetworkMode::Offline {
            urls.retain(|url| url.starts_with("file://"));
            match fault.as_str() {
                _ if !urls.is_empty() => {}
                "" => bail!(
                    "{} is not in the download cache, and -F offline forbids downloading it",
                    path.display()
                ),
                _ => bail!("{}: {fault}", path.display()),
            }
        }
        let _lock = self.lock(path)?;
        if check()?.is_none() {
            return Ok(());
        } else if !fault.is_empty() {
            request.log.line(format_args!(
                "{}: {fault}; downloading it again",
                path.display()
            ));
        }
        self.download(request, source, urls, path)?;
        self.prune(request, path)
    }

    /// Tries every URL in turn, then again those whose failure may pass.
    pub fn download(
        &self,
        request: FetchRequest,
        source: &Source,
        mut urls: Vec<String>,
        path: &Path,
    ) -> Result<()> {
        let part = fs::with_suffix(path, ".part");
        if matches!(source.checksum, Checksum::Missing | Checksum::Waived) {
            // Nothing could tell whether an old start belongs to today's file.
            fs::remove(&part)?;
        }
        let (mut failures, mut all_unreachable, mut round) = (indexmap::IndexMap::new(), true, 0);
        while !urls.is_empty() && round < ROUNDS {
            let (mut again, mut pause, mut gained) =
                (Vec::new(), Duration::from_millis(250 << round), false);
            for url in urls {
                request.log.line(format_args!("downloading {url}"));
                let size = || part.metadata().map_or(0, |meta| meta.len());
                let before = size();
                let refusal = match self
                    .network
                    .download(&url, &part, request.progress)
                    .map_err(anyhow::Error::downcast::<TransferError>)
                {
                    Ok(()) => None,
                    Err(Ok(refusal)) => Some(refusal),
                    Err(Err(error)) => return Err(error),
                };
                let is_page = archive::is_web_page(&part) && !source.name.contains(".htm");
                let fault = match &source.checksum {
                    Checksum::Missing | Checksum::Waived if refusal.is_some() => {
                        Some(String::new())
                    }
                    Checksum::Missing | Checksum::Waived => {
                        is_page.then(|| "the server sent a web page".into())
                    }
                    // With a wrong Content-Length, a transfer fails although the file is whole.
                    expected => checksum::mismatch(&part, expected)?,
                };
                let Some(fault) = fault else {
                    return fs::rename(&part, path);
                };
                all_unreachable &= refusal.as_ref().is_some_and(|refusal| refusal.unreachable);
                match &refusal {
                    Some(TransferError {
                        retry_after: Some(wanted),
                        ..
                    }) => {
                        (pause, gained) =
                            (pause.max(*wanted), gained || size() > before + (1 << 20));
                        again.push(url.clone());
                    }
                    Some(_) => {}
                    None => {
                        fs::remove(&part)?;
                        again.extend((before > 0).then(|| url.clone()));
                    }
                }
                failures.insert(url, refusal.map_or(fault, |refusal| refusal.cause));
            }
            (urls, round) = (again, round + u32::from(!gained));
            if !urls.is_empty() && round < ROUNDS {
                stop::sleep(pause)?;
            }
        }
        if part.metadata().is_ok_and(|meta| meta.len() == 0) {
            fs::remove(&part)?;
        }
        let mut lines: Vec<String> = failures
            .iter()
            .map(|(url, cause)| format!("{url}: {cause}"))
            .collect();
        if all_unreachable {
            lines.push(format!(
                "no server can be reached: check the network, set DEFAULT_MIRRORS, or put the file at {}",
                path.display()
            ));
        }
        bail!("cannot download {}\n  {}", source.name, lines.join("\n  "))
    }

    /// After a new download, drops this package's older ones that no recipe names. Only files that were
    /// downloaded are marked, so one that the user put there stays.
    fn prune(&self, request: FetchRequest, new: &Path) -> Result<()> {
        fs::write(&fs::with_suffix(new, ".fetched"), "")?;
        let named = |file: &str| {
            let sources = self.tree.packages.values().flat_map(|package| {
                self.tree
                    .sources(package, &package.vars)
                    .unwrap_or_default()
            });
            sources.into_iter().any(|source| source.name == file)
        };
        for marker in fs::list(&self.folder(request.package)?)?
            .iter()
            .filter(|path| path.extension().is_some_and(|end| end == "fetched"))
        {
            let old = marker.with_extension("");
            // Another prefix may be built from an older recipe.
            let is_idle = marker
                .metadata()
                .and_then(|meta| meta.modified())
                .is_ok_and(|time| time.elapsed().is_ok_and(|age| age.as_secs() > 86_400));
            if old != new && is_idle && !named(&fs::file_name(&old)) {
                fs::remove(&old)?;
                fs::remove(marker)?;
            }
        }
        Ok(())
    }
}

fn mirror_urls(request: FetchRequest, bases: Var, source: &Source) -> Vec<String> {
    let parent = request
        .package
        .parent()
        .filter(|parent| parent.kind != RelationKind::Module)
        .map(|parent| &parent.name);
    let file = utf8_percent_encode(&source.name, NOT_IN_A_PATH).to_string();
    let below = |base: &str| {
        let url = |name: &String| format!("{}/{name}/{file}", base.trim_end_matches('/'));
        [&request.package.name]
            .into_iter()
            .chain(parent)
            .map(url)
            .collect::<Vec<_>>()
    };
    request
        .vars
        .words(bases)
        .filter(|base| *base != "skip")
        .flat_map(below)
        .collect()
}
