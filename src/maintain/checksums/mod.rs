//! `checksum`: fetches a package's sources, and writes their digests into its recipe.
//!
//! This module fetches and saves. Where the digests go is decided by the recipe's format or, for
//! a package that is described by shell variables, by [`variable`].

mod variable;

use crate::fs;
use crate::process::log_file::LogFile;
use crate::recipe::formats;
use crate::recipe::formats::RecipeEdit;
use crate::recipe::source::{Checksum, Location, Source};
use crate::recipe::{Package, Tree};
use crate::source::http::NetworkMode;
use crate::source::{FetchRequest, Fetcher, checksum};
use anyhow::{Result, ensure};
use std::path::PathBuf;

/// Writes the package's digests into its recipe. Returns the file that changed, if any.
pub fn update(tree: &Tree, fetcher: &Fetcher, package: &Package) -> Result<Option<PathBuf>> {
    let Some(edit) = work_out_edit(tree, fetcher, package)? else {
        return Ok(None);
    };

    let is_current = fs::read(&edit.file).is_ok_and(|old| old == edit.content);
    if is_current {
        return Ok(None);
    }
    edit.save()?;
    Ok(Some(edit.file))
}

/// Fetches the sources, and returns the edit that updates their digests. `None` if they are up to
/// date.
pub fn work_out_edit(
    tree: &Tree,
    fetcher: &Fetcher,
    package: &Package,
) -> Result<Option<RecipeEdit>> {
    let mut sources = tree.sources(package, &package.vars)?;
    sources.retain(|source| formats::takes_checksum(&source.location));
    let Some(first_source) = sources.first() else {
        return Ok(None);
    };

    let digest_of = |source: &Source, like: &Checksum| digest(fetcher, package, source, like);
    let recipe = tree.root.join(&package.file);
    if package.has_source_list()
        && let Some(format) = formats::format_of(&recipe)
    {
        return format.edit_checksums(&recipe, &sources, &digest_of);
    }

    let sha256 = digest_of(first_source, &Checksum::Missing)?;
    variable::edit(tree, package, &sha256)
}

/// The source's digest, by the same algorithm as `like`.
fn digest(
    fetcher: &Fetcher,
    package: &Package,
    source: &Source,
    like: &Checksum,
) -> Result<String> {
    if let Location::Remote(urls) = &source.location {
        download(fetcher, package, source, urls)?;
    }
    let path = fetcher.path(package, source);
    Ok(checksum::text(&checksum::of_file(&path, like)?))
}

/// Downloads a source into the download cache without checking it. A cached file of the same name
/// may be from an older version, so it is used only offline.
pub fn download(
    fetcher: &Fetcher,
    package: &Package,
    source: &Source,
    urls: &[String],
) -> Result<()> {
    let path = &fetcher.path(package, source);
    if fetcher.network.mode == NetworkMode::Offline {
        ensure!(
            path.is_file(),
            "{} is not in the download cache, and -F offline forbids downloading it",
            path.display()
        );
        return Ok(());
    }

    let request = FetchRequest {
        package,
        vars: &package.vars,
        log: &LogFile::discard()?,
        progress: &|_, _| {},
    };
    let unchecked = Source {
        checksum: Checksum::Waived,
        ..source.clone()
    };

    fetcher.folder(package)?;
    let _lock = fetcher.lock(path)?;
    fetcher.download(request, &unchecked, urls.to_vec(), path)?;
    Ok(())
}
