//! Lays out `<dir>/<package>/<file or repository>`, for any static web server to serve as a mirror.

use super::{Fetcher, Wish, git};
use crate::recipe::Tree;
use crate::recipe::source::{Location, Source, stays_inside};
use crate::sys::fsx::{self, Links};
use crate::sys::log_file::LogFile;
use crate::sys::{stored, supervisor};
use anyhow::Result;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

/// Lists what crossmill put into a mirror. Nothing else there is ever removed.
const CONTENTS: stored::Format = stored::Format {
    kind: "mirror",
    version: 1,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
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
    kind: Kind,
    folder: &Path,
    log: &LogFile,
) -> Result<Outcome> {
    let list = folder.join(if kind == Kind::Git {
        ".crossmill-git"
    } else {
        ".crossmill-archives"
    });
    let before: BTreeSet<PathBuf> = CONTENTS.load(&list)?.unwrap_or_default();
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
            let (relative, wish) = (
                Path::new(&package.name).join(&source.name),
                Wish {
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
                    fsx::symlink(
                        &Path::new(&"../".repeat(relative.iter().count() - 1)).join(first),
                        &path,
                    )
                }
                None => store(fetcher, wish, source, &path).map(|()| {
                    outcome.stored += 1;
                    first_copies.insert(identity, relative);
                }),
            };
            supervisor::checkpoint()?;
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
        fsx::remove(&folder.join(old))?;
        let _ = old
            .parent()
            .map(|parent| std::fs::remove_dir(folder.join(parent)));
        outcome.removed += 1;
    }
    CONTENTS.save(&list, &wanted)?;
    Ok(outcome)
}

/// Equal for two sources that one copy serves.
fn identity(source: &Source, kind: Kind) -> Option<String> {
    match (&source.location, kind) {
        (Location::Remote(urls), Kind::Archives) => Some(super::checksum::text(&source.checksum))
            .filter(|digest| digest.len() > 32)
            .or_else(|| urls.first().cloned()),
        (Location::Git { url, reference }, Kind::Git) => Some(format!("{url} {reference:?}")),
        _ => None,
    }
}

fn store(fetcher: &Fetcher, wish: Wish, source: &Source, path: &Path) -> Result<()> {
    if path.is_symlink() {
        fsx::remove(path)?;
    }
    if let Location::Git { .. } = source.location {
        return git::publish(&fetcher.fetch(wish, source)?, path, wish.log);
    }
    if path.is_file() && super::checksum::mismatch(path, &source.checksum)?.is_none() {
        return Ok(());
    }
    let part = fsx::with_suffix(path, ".part");
    fsx::mkdirs_for(path)?;
    fsx::copy(&fetcher.fetch(wish, source)?, &part, Links::Follow)?;
    fsx::rename(&part, path)
}
