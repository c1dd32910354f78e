//! Lays out `<dir>/<package>/<file or repository>`, for any static web server to serve as a mirror.
//!
//! pkgtool.sh makes an inheriting package's directory a link to its parent's directory. Two paths
//! can thus name one file, so files are compared by their resolved path, which this file calls
//! their place.

use super::fetcher::{FetchRequest, Fetcher};
use super::http::NO_PROGRESS;
use super::{checksum, download_cache};
use crate::fs::{self, Links};
use crate::process::log_file::LogFile;
use crate::recipe::source::{Location, Source, stays_inside};
use crate::recipe::{Package, Tree};
use crate::stop;
use crate::store::formats;
use anyhow::{Context, Result};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

/// The length of the longest checksum that is too weak to identify a file.
const MAX_WEAK_CHECKSUM_LENGTH: usize = 32;

/// Which sources a mirror holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MirrorKind {
    Archives,
    Git,
}

impl MirrorKind {
    /// The file that lists the paths that crossmill put into the mirror. No other path is ever
    /// removed.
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
    /// Each failure: a package's name and the cause.
    pub failures: Vec<(String, String)>,
}

/// Makes the mirror at `folder` hold the sources of every enabled package, and removes older
/// sources.
///
/// `locked_sources` fetches the further sources that a package's lock file names.
pub fn update(
    tree: &Tree,
    fetcher: &Fetcher,
    kind: MirrorKind,
    folder: &Path,
    log: &LogFile,
    locked_sources: impl Fn(&Package) -> Result<Vec<Source>>,
) -> Result<MirrorSummary> {
    let folder = &fs::resolve(folder);
    let manifest = folder.join(kind.manifest_name());
    let previous: BTreeSet<PathBuf> = formats::MIRROR_FILES.load(&manifest)?.unwrap_or_default();

    let mut writer = MirrorWriter {
        tree,
        fetcher,
        kind,
        folder,
        log,
        listed: BTreeSet::new(),
        occupants: HashMap::new(),
        first_copies: HashMap::new(),
        summary: MirrorSummary::default(),
    };

    // A directory's own package comes before the packages that link to the directory.
    let mut packages: Vec<&Package> = tree.packages.values().collect();
    packages.retain(|package| !package.disabled);
    packages.sort_by_key(|package| folder.join(&package.name).is_symlink());

    for package in packages {
        match tree.sources(package, &package.vars) {
            Ok(sources) => writer.add_sources(package, sources)?,
            Err(error) => writer.note_failure(package, &error),
        }

        let has_failed = |(name, _): &(String, String)| *name == package.name;
        if !writer.summary.failures.last().is_some_and(has_failed) {
            match locked_sources(package) {
                Ok(sources) => writer.add_sources(package, sources)?,
                Err(error) => writer.note_failure(package, &error),
            }
        }
    }
    writer.remove_unwanted(&previous)?;

    formats::MIRROR_FILES.save(&manifest, &writer.listed)?;
    Ok(writer.summary)
}

/// One source of a package, as the mirror serves it.
struct Entry {
    source: Source,
    identity: String,
    /// Its path in the mirror.
    relative: PathBuf,
}

/// An update that is under way.
struct MirrorWriter<'a> {
    tree: &'a Tree,
    fetcher: &'a Fetcher<'a>,
    kind: MirrorKind,
    /// The mirror, with links resolved.
    folder: &'a Path,
    log: &'a LogFile,
    /// The paths that the mirror's new list will hold.
    listed: BTreeSet<PathBuf>,
    /// The [`identity`] of the source that each place is for.
    occupants: HashMap<PathBuf, String>,
    /// The place where each [`identity`] has been stored.
    first_copies: HashMap<String, PathBuf>,
    summary: MirrorSummary,
}

impl MirrorWriter<'_> {
    /// The place of a path in the mirror: its absolute path, with linked directories resolved.
    fn place(&self, relative: &Path) -> PathBuf {
        fs::resolve_parent(&self.folder.join(relative))
    }

    fn add_sources(&mut self, package: &Package, sources: Vec<Source>) -> Result<()> {
        let mut entries = Vec::new();
        for source in sources {
            let Some(identity) = identity(&source, self.kind) else {
                continue;
            };
            let name = download_cache::cached_name(self.tree, package, &source);
            entries.push(Entry {
                relative: Path::new(&package.name).join(name),
                source,
                identity,
            });
        }
        self.add_entries(package, &entries)
    }

    fn add_entries(&mut self, package: &Package, entries: &[Entry]) -> Result<()> {
        let package_folder = self.folder.join(&package.name);
        if package_folder.is_symlink() && !entries.is_empty() {
            let collides = entries.iter().any(|entry| self.is_place_taken(entry));
            if collides || !package_folder.is_dir() {
                self.replace_link_by_folder(&package_folder)?;
            }
        }

        for entry in entries {
            if !self.listed.insert(entry.relative.clone()) {
                continue;
            }

            let result = self.link_or_store(package, entry);
            stop::checkpoint()?;
            if let Err(error) = result {
                self.note_failure(package, &error);
            }
        }
        Ok(())
    }

    /// Whether another source has the entry's place.
    fn is_place_taken(&self, entry: &Entry) -> bool {
        let occupant = self.occupants.get(&self.place(&entry.relative));
        occupant.is_some_and(|identity| *identity != entry.identity)
    }

    fn link_or_store(&mut self, package: &Package, entry: &Entry) -> Result<()> {
        let place = self.place(&entry.relative);
        self.occupants.insert(place.clone(), entry.identity.clone());

        if let Some(first_copy) = self.first_copies.get(&entry.identity) {
            if *first_copy != place {
                self.link(first_copy, &place)?;
            }
            self.summary.linked += 1;
            return Ok(());
        }

        let is_broken_link = place.is_symlink() && !place.exists();
        let stored = self.store(package, &entry.source, &place);
        if is_broken_link {
            let path = place.display();
            stored.with_context(|| format!("cannot repair the broken link {path}"))?;
            log::info!("{path} was a broken link, and has been repaired");
        } else {
            stored?;
        }

        self.summary.stored += 1;
        self.first_copies.insert(entry.identity.clone(), place);
        Ok(())
    }

    /// Puts a copy of the source at `place`. A link there stays until the copy is whole.
    fn store(&self, package: &Package, source: &Source, place: &Path) -> Result<()> {
        let request = FetchRequest {
            package,
            vars: &package.vars,
            log: self.log,
            progress: NO_PROGRESS,
        };
        let part = download_cache::part_path(place);

        if let Location::Git { .. } = source.location {
            if !place.is_symlink() {
                return self.fetcher.publish(request, source, place);
            }
            self.fetcher.publish(request, source, &part)?;
            fs::remove(place)?;
            return fs::rename(&part, place);
        }

        let is_served = place.is_file() && checksum::mismatch(place, &source.checksum)?.is_none();
        if is_served && !place.is_symlink() {
            return Ok(());
        }

        if is_served {
            // Copy from the link's target, which may be the last copy anywhere and is about to be
            // removed.
            fs::copy(&fs::resolve(place), &part, Links::Follow)?;
        } else {
            let cached = self.fetcher.fetch(request, source)?;
            let _lock = self.fetcher.hold(package, &package.vars, source)?;
            fs::mkdirs_for(place)?;
            fs::copy(&cached, &part, Links::Follow)?;
        }
        fs::rename(&part, place)
    }

    /// Removes what an earlier update listed and no package needs. A package that failed keeps its
    /// older sources.
    fn remove_unwanted(&mut self, previous: &BTreeSet<PathBuf>) -> Result<()> {
        for (package, _) in &self.summary.failures {
            let older = previous.iter().filter(|path| path.starts_with(package));
            self.listed.extend(older.cloned());
        }

        let mut places_in_use = HashSet::new();
        for relative in &self.listed {
            let place = self.place(relative);
            places_in_use.insert(fs::resolve(&place));
            places_in_use.insert(place);
        }

        let unwanted: Vec<PathBuf> = previous.difference(&self.listed).cloned().collect();
        for relative in unwanted {
            // Skip a path outside the packages' directories, since the list may have been edited.
            let is_in_a_package = stays_inside(&relative) && relative.iter().count() > 1;
            if !is_in_a_package {
                continue;
            }

            let place = self.place(&relative);
            if places_in_use.contains(&place) {
                self.listed.insert(relative);
                continue;
            }

            fs::remove(&place)?;
            if let Some(parent) = relative.parent() {
                // This fails, as it should, while the directory holds anything else.
                let _ = std::fs::remove_dir(self.folder.join(parent));
            }
            self.summary.removed += 1;
        }
        Ok(())
    }

    /// Turns a link to a directory into a directory that serves the same files, through a link to
    /// each.
    fn replace_link_by_folder(&self, path: &Path) -> Result<()> {
        let mut shared_files = Vec::new();
        if path.is_dir() {
            shared_files = fs::list(&fs::resolve(path))?;
        }

        fs::remove(path)?;
        fs::mkdirs(path)?;
        for file in shared_files {
            self.link(&file, &path.join(fs::file_name(&file)))?;
        }
        Ok(())
    }

    /// Makes `place` a link to another place. A link within the mirror is relative, so that the
    /// mirror can be moved.
    fn link(&self, target: &Path, place: &Path) -> Result<()> {
        let in_mirror = |path| Path::strip_prefix(path, self.folder);
        let (Ok(relative_target), Ok(relative)) = (in_mirror(target), in_mirror(place)) else {
            return fs::symlink(target, place);
        };

        let up_to_mirror = "../".repeat(relative.iter().count() - 1);
        fs::symlink(&Path::new(&up_to_mirror).join(relative_target), place)
    }

    fn note_failure(&mut self, package: &Package, error: &anyhow::Error) {
        let cause = format!("{error:#}");
        self.summary.failures.push((package.name.clone(), cause));
    }
}

/// A key that is equal for two sources if one copy serves both. `None` if the source does not
/// belong in this kind of mirror.
fn identity(source: &Source, kind: MirrorKind) -> Option<String> {
    match (&source.location, kind) {
        (Location::Remote(urls), MirrorKind::Archives) => {
            let checksum = checksum::text(&source.checksum);
            if checksum.len() > MAX_WEAK_CHECKSUM_LENGTH {
                return Some(checksum);
            }
            // A file that a language's tool downloads has no URL, and a digest in its name.
            Some(urls.first().unwrap_or(&source.name).clone())
        }
        (Location::Git { url, reference }, MirrorKind::Git) => Some(format!("{url} {reference:?}")),
        _ => None,
    }
}
