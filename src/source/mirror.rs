//! Lays out `<dir>/<package>/<file or repository>`, for any static web server to serve as a mirror.

use super::{FetchRequest, Fetcher, git};
use crate::fs;
use crate::fs::Links;
use crate::process::log_file::LogFile;
use crate::recipe::Tree;
use crate::recipe::source::{Location, Source, stays_inside};
use crate::stop;
use crate::store::formats;
use anyhow::Result;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MirrorKind {
    Archives,
    Git,
}

#[derive(Default)]
pub struct Outcome {
    pub stored: usize,
    pub linked: usize,
    pub removed: usize,
    /// A package's name and the cause.
    pub failures: Vec<(String, String)>,
}

pub fn update(
    tree: &Tree,
    fetcher: &Fetcher,
    kind: MirrorKind,
    folder: &Path,
    log: &LogFile,
) -> Result<Outcome> {
    let list = folder.join(if kind == MirrorKind::Git {
        ".crossmill-git"
    } else {
        ".crossmill-archives"
    });
    let before: BTreeSet<PathBuf> = formats::MIRROR_FILES.load(&list)?.unwrap_or_default();
    let (mut outcome, mut wanted, mut first_copies) = (
        Outcome::default(),
        BTreeSet::new(),
        HashMap::<String, PathBuf>::new(),
    );
    for package in tree.packages.values().filter(|package| !package.disabled) {
        let sources = tree
            .sources(package, &package.vars)
            .unwrap_or_else(|error| {
                outcome
                    .failures
                    .push((package.name.clone(), format!("{error:#}")));
                Vec::new()
            });
        for source in &sources {
            let Some(identity) = identity(source, kind) else {
                continue;
            };
            let (relative, request) = (
                Path::new(&package.name).join(&source.name),
                FetchRequest {
                    package,
                    vars: &package.vars,
                    log,
                    progress: &|_, _| {},
                },
            );
            if !wanted.insert(relative.clone()) {
                continue;
            }
            let path = folder.join(&relative);
            let result = match first_copies.get(&identity) {
                Some(first) => {
                    outcome.linked += 1;
                    fs::symlink(
                        &Path::new(&"../".repeat(relative.iter().count() - 1)).join(first),
                        &path,
                    )
                }
                None => store(fetcher, request, source, &path).map(|()| {
                    outcome.stored += 1;
                    first_copies.insert(identity, relative);
                }),
            };
            stop::checkpoint()?;
            outcome.failures.extend(
                result
                    .err()
                    .map(|error| (package.name.clone(), format!("{error:#}"))),
            );
        }
    }
    for old in before
        .difference(&wanted)
        .filter(|old| stays_inside(old) && old.iter().count() > 1)
    {
        fs::remove(&folder.join(old))?;
        let _ = old
            .parent()
            .map(|parent| std::fs::remove_dir(folder.join(parent)));
        outcome.removed += 1;
    }
    formats::MIRROR_FILES.save(&list, &wanted)?;
    Ok(outcome)
}

/// Equal for two sources that one copy serves.
fn identity(source: &Source, kind: MirrorKind) -> Option<String> {
    match (&source.location, kind) {
        (Location::Remote(urls), MirrorKind::Archives) => {
            Some(super::checksum::text(&source.checksum))
                .filter(|digest| digest.len() > 32)
                .or_else(|| urls.first().cloned())
        }
        (Location::Git { url, reference }, MirrorKind::Git) => Some(format!("{url} {reference:?}")),
        _ => None,
    }
}

fn store(fetcher: &Fetcher, request: FetchRequest, source: &Source, path: &Path) -> Result<()> {
    if path.is_symlink() {
        fs::remove(path)?;
    }
    if let Location::Git { .. } = source.location {
        return git::publish(&fetcher.fetch(request, source)?, path, request.log);
    }
    if path.is_file() && super::checksum::mismatch(path, &source.checksum)?.is_none() {
        return Ok(());
    }
    let part = fs::with_suffix(path, ".part");
    fs::mkdirs_for(path)?;
    fs::copy(&fetcher.fetch(request, source)?, &part, Links::Follow)?;
    fs::rename(&part, path)
}
