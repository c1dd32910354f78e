//! Decides where a package's versions are listed, and compares the newest with the recipe's.

use super::git_tags::{self, VersionTag};
use super::{download_pages, versions};
use crate::recipe::source::Location;
use crate::recipe::{Package, Tree, Var};
use crate::source::http::Transport;
use anyhow::{Context, Result};

/// In the URL of an archive on GitLab or GitHub, these follow the URL of its repository.
const FORGE_ARCHIVE_PATHS: [&str; 3] = ["/-/archive/", "/archive/refs/", "/releases/download/"];

/// How upstream's versions compare with a package's.
pub enum UpstreamStatus {
    NothingNewer,
    /// Holds the newest version.
    HasNewer(String),
    /// The package follows a branch, or has no upstream.
    Unversioned,
}

pub fn check(tree: &Tree, package: &Package, transport: &Transport) -> Result<UpstreamStatus> {
    let sources = tree.sources(package, &package.vars)?;
    let mut locations = sources.iter().map(|source| &source.location);
    let upstream = locations.find(|location| !matches!(location, Location::Local(_)));

    if let Some(Location::Git { url, reference }) = upstream {
        return check_repository(package, url, reference.as_deref(), transport);
    }
    if package.version().is_empty() {
        return Ok(UpstreamStatus::Unversioned);
    }

    let watch_url = package.vars.get(Var::WATCH_URL);
    let newest = if watch_url.ends_with(".git") {
        git_tags::newest(watch_url, package, None, transport)?
    } else if let Some(Location::Remote(urls)) = upstream {
        newest_archive(package, &urls[0], transport)?
    } else {
        return Ok(UpstreamStatus::Unversioned);
    };
    compare(package.version(), newest)
}

/// The tag that the package is pinned to says more about its version than `VERSION` does.
fn check_repository(
    package: &Package,
    url: &str,
    reference: Option<&str>,
    transport: &Transport,
) -> Result<UpstreamStatus> {
    let pinned_tag = reference.and_then(VersionTag::parse);
    let current = pinned_tag.map_or(package.version(), |tag| tag.version);
    if !current.starts_with(|c: char| c.is_ascii_digit()) {
        return Ok(UpstreamStatus::Unversioned);
    }

    let newest = git_tags::newest(url, package, pinned_tag, transport)?;
    compare(current, newest)
}

/// A forge has no listing of its archives, but makes one for each tag.
fn newest_archive(package: &Package, url: &str, transport: &Transport) -> Result<Option<String>> {
    if package.vars.get(Var::WATCH_URL).is_empty() {
        for path in FORGE_ARCHIVE_PATHS {
            if let Some((repository, _)) = url.split_once(path) {
                return git_tags::newest(repository, package, None, transport);
            }
        }
    }
    download_pages::newest(package, url, transport)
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
