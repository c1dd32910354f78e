//! Decides where a package's versions are listed, and compares the newest with the recipe's.

use super::{download_pages, git_tags, versions};
use crate::maintain::forge_urls::ForgeArchive;
use crate::maintain::version_text;
use crate::recipe::source::Location;
use crate::recipe::{Package, Tree, Var};
use crate::source::http::Transport;
use anyhow::{Context, Result};

/// How upstream's versions compare with a package's.
pub enum UpstreamStatus {
    NothingNewer,
    /// Holds the newest version.
    HasNewer(String),
    /// The package follows a branch, or has no upstream.
    Unversioned,
}

pub fn check(tree: &Tree, package: &Package, transport: &Transport) -> Result<UpstreamStatus> {
    let upstream = upstream_of(tree, package)?;
    let current = current_version(tree, package)?;
    if !current.contains(|c: char| c.is_ascii_digit()) {
        return Ok(UpstreamStatus::Unversioned);
    }
    let newest_tag = |url, tag| git_tags::newest(url, package, &current, tag, transport);

    let watch_url = package.vars.get(Var::WATCH_URL);
    let newest = match &upstream {
        Some(Location::Git { url, reference }) => newest_tag(url, reference.as_deref())?,
        _ if watch_url.ends_with(".git") => newest_tag(watch_url, None)?,
        Some(Location::Remote(urls)) => match ForgeArchive::parse(&urls[0]) {
            // A forge has no listing of its archives, but makes one for each tag.
            Some(forge) if watch_url.is_empty() => newest_tag(forge.repository, Some(forge.tag))?,
            _ => download_pages::newest(package, &urls[0], transport)?,
        },
        _ => return Ok(UpstreamStatus::Unversioned),
    };
    compare(&current, newest)
}

/// The version that the recipe builds. A pinned tag takes precedence over `VERSION`.
pub fn current_version(tree: &Tree, package: &Package) -> Result<String> {
    if let Some(Location::Git { reference, .. }) = upstream_of(tree, package)?
        && let Some(tag) = reference
        && version_text::mentions(&tag, package.version()).is_empty()
        && let Some(version) = version_text::in_tag(&tag)
    {
        return Ok(version);
    }
    Ok(package.version().into())
}

/// The location of the package's first remote source.
fn upstream_of(tree: &Tree, package: &Package) -> Result<Option<Location>> {
    let sources = tree.sources(package, &package.vars)?;
    let mut locations = sources.into_iter().map(|source| source.location);
    Ok(locations.find(|location| !matches!(location, Location::Local(_))))
}

fn compare(current: &str, newest: Option<String>) -> Result<UpstreamStatus> {
    let newest = newest
        .context("upstream lists no version; set WATCH_URL to a page or a .git URL that does")?;

    if versions::sort_key(&newest) > versions::sort_key(current) {
        Ok(UpstreamStatus::HasNewer(newest))
    } else {
        Ok(UpstreamStatus::NothingNewer)
    }
}
