//! Lays out `<dir>/<package>/<file or repository>`, for any static web server to serve as a mirror.

use super::fetcher::{FetchRequest, Fetcher};
use super::http::NO_PROGRESS;
use super::{checksum, download_cache};
use crate::fs::{self, Links};
use crate::process::log_file::LogFile;
use crate::recipe::source::{Location, Source, stays_inside};
use crate::recipe::{Package, Tree};
use crate::stop;
use crate::store::formats;
use anyhow::Result;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

/// Two files may well share a checksum that is no longer than this.
const MAX_WEAK_CHECKSUM_LENGTH: usize = 32;

/// Which sources a mirror holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MirrorKind {
    Archives,
    Git,
}

impl MirrorKind {
    /// The file that lists what we put into the mirror. Nothing else is ever removed from it.
    fn manifest_name(self) -> &'static str {
        match self {
            Self::Archives => ".crossmill-archives",
            Self::Git => ".crossmill-git",
        }
    }
}

/// What [`update`] did.
#[derive(Default)]
pub struct MirrorSummary {
    pub stored: usize,
    /// How many sources became links to another package's copy.
    pub linked: usize,
    pub removed: usize,
    /// A package's name and the cause.
    pub failures: Vec<(String, String)>,
}

/// Makes the mirror at `folder` hold the sources of every enabled package, and no older ones.
pub fn update(
    tree: &Tree,
    fetcher: &Fetcher,
    kind: MirrorKind,
    folder: &Path,
    log: &LogFile,
) -> Result<MirrorSummary> {
    let manifest = folder.join(kind.manifest_name());
    let previous: BTreeSet<PathBuf> = formats::MIRROR_FILES.load(&manifest)?.unwrap_or_default();

    let mut writer = MirrorWriter {
        tree,
        fetcher,
        kind,
        folder,
        log,
        wanted: BTreeSet::new(),
        first_copies: HashMap::new(),
        summary: MirrorSummary::default(),
    };
    for package in tree.packages.values().filter(|package| !package.disabled) {
        match tree.sources(package, &package.vars) {
            Ok(sources) => writer.add_sources(package, &sources)?,
            Err(error) => writer.note_failure(package, &error),
        }
    }
    writer.remove_unwanted(&previous)?;

    formats::MIRROR_FILES.save(&manifest, &writer.wanted)?;
    Ok(writer.summary)
}

/// An update that is under way. Its paths are relative to the mirror.
struct MirrorWriter<'a> {
    tree: &'a Tree,
    fetcher: &'a Fetcher<'a>,
    kind: MirrorKind,
    folder: &'a Path,
    log: &'a LogFile,
    wanted: BTreeSet<PathBuf>,
    /// Where each [`identity`] has been stored.
    first_copies: HashMap<String, PathBuf>,
    summary: MirrorSummary,
}

impl MirrorWriter<'_> {
    fn add_sources(&mut self, package: &Package, sources: &[Source]) -> Result<()> {
        for source in sources {
            let Some(identity) = identity(source, self.kind) else {
                continue;
            };
            let name = download_cache::cached_name(self.tree, package, source);
            let relative = Path::new(&package.name).join(name);
            if !self.wanted.insert(relative.clone()) {
                continue;
            }

            let result = self.link_or_store(package, source, identity, relative);
            stop::checkpoint()?;
            if let Err(error) = result {
                self.note_failure(package, &error);
            }
        }
        Ok(())
    }

    fn link_or_store(
        &mut self,
        package: &Package,
        source: &Source,
        identity: String,
        relative: PathBuf,
    ) -> Result<()> {
        let path = self.folder.join(&relative);

        if let Some(first_copy) = self.first_copies.get(&identity) {
            self.summary.linked += 1;
            let up_to_mirror = "../".repeat(relative.iter().count() - 1);
            return fs::symlink(&Path::new(&up_to_mirror).join(first_copy), &path);
        }

        self.store(package, source, &path)?;
        self.summary.stored += 1;
        self.first_copies.insert(identity, relative);
        Ok(())
    }

    fn store(&self, package: &Package, source: &Source, path: &Path) -> Result<()> {
        let request = FetchRequest {
            package,
            vars: &package.vars,
            log: self.log,
            progress: NO_PROGRESS,
        };

        // An earlier update may have linked it to another package's copy.
        if path.is_symlink() {
            fs::remove(path)?;
        }

        if let Location::Git { .. } = source.location {
            return self.fetcher.publish(request, source, path);
        }
        if path.is_file() && checksum::mismatch(path, &source.checksum)?.is_none() {
            return Ok(());
        }

        fs::mkdirs_for(path)?;
        let cached = self.fetcher.fetch(request, source)?;
        let _lock = self.fetcher.hold(package, &package.vars, source)?;

        let part = download_cache::part_path(path);
        fs::copy(&cached, &part, Links::Follow)?;
        fs::rename(&part, path)
    }

    fn remove_unwanted(&mut self, previous: &BTreeSet<PathBuf>) -> Result<()> {
        for relative in previous.difference(&self.wanted) {
            // The manifest may have been edited.
            let is_in_a_package = stays_inside(relative) && relative.iter().count() > 1;
            if !is_in_a_package {
                continue;
            }

            fs::remove(&self.folder.join(relative))?;
            if let Some(parent) = relative.parent() {
                // This fails, as it should, while the folder holds anything else.
                let _ = std::fs::remove_dir(self.folder.join(parent));
            }
            self.summary.removed += 1;
        }
        Ok(())
    }

    fn note_failure(&mut self, package: &Package, error: &anyhow::Error) {
        let cause = format!("{error:#}");
        self.summary.failures.push((package.name.clone(), cause));
    }
}

/// A text that is equal for two sources that one copy serves. `None` if the source does not belong
/// in this kind of mirror.
fn identity(source: &Source, kind: MirrorKind) -> Option<String> {
    match (&source.location, kind) {
        (Location::Remote(urls), MirrorKind::Archives) => {
            let checksum = checksum::text(&source.checksum);
            if checksum.len() > MAX_WEAK_CHECKSUM_LENGTH {
                return Some(checksum);
            }
            urls.first().cloned()
        }
        (Location::Git { url, reference }, MirrorKind::Git) => Some(format!("{url} {reference:?}")),
        _ => None,
    }
}
