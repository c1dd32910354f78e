//! Finds the newest version among the archives that web pages or directory listings name.

use super::versions::{self, VERSION};
use crate::recipe::{Package, Var};
use crate::source::http::Transport;
use crate::urls;
use anyhow::{Context, Result};
use regex::escape;
use url::Url;

/// Matches what comes before a name in a listing or a link.
const BEFORE_NAME: &str = r#"(?:^|[\s"'/>=])"#;

/// Matches what follows the version in an archive's name, and in a directory's.
const ARCHIVE_END: &str = r"[.-](?:src\.|orig\.)?(?:tar|t[gbx]z|zip)";
const DIRECTORY_END: &str = r#"(?:/|["'\s])"#;

/// Looks for archives that are named like the one at `url`: on the page at `WATCH_URL`, or else
/// beside that one.
pub fn newest(package: &Package, url: &str, transport: &Transport) -> Result<Option<String>> {
    let (before_version, _) = urls::last_segment(url)
        .split_once(package.version())
        .context("its archive's name does not hold its VERSION")?;

    let pages = if package.vars.has(Var::WATCH_URL) {
        let watch_url = package.vars.words(Var::WATCH_URL).next();
        vec![transport.page(watch_url.unwrap_or_default())?]
    } else {
        let archive_url = urls::parse(url).context("its URL is not valid")?;
        let dir_url = urls::parent_directory(&archive_url).context("its URL has no path")?;
        directory_listings(&dir_url, package.version(), transport)?
    };

    let name = escape(before_version);
    versions::newest(
        &format!("{BEFORE_NAME}{name}{VERSION}{ARCHIVE_END}"),
        &pages,
    )
}

/// The listing of the archive's own directory, and that of the newest series if it can be had.
fn directory_listings(dir_url: &Url, version: &str, transport: &Transport) -> Result<Vec<String>> {
    let newest_series_url = newest_series(dir_url, version, transport)?;

    let mut listings = vec![transport.page(dir_url.as_str())?];
    if let Some(url) = newest_series_url
        && let Ok(listing) = transport.page(url.as_str())
    {
        listings.push(listing);
    }
    Ok(listings)
}

/// Many projects keep a directory for each series, such as `v2.4/`. If `dir_url` is one, this
/// returns the URL of the newest.
fn newest_series(dir_url: &Url, version: &str, transport: &Transport) -> Result<Option<Url>> {
    let Some(parent_url) = urls::parent_directory(dir_url) else {
        return Ok(None);
    };

    let dir_name = urls::last_segment(dir_url.path());
    let Some(first_digit) = dir_name.find(|c: char| c.is_ascii_digit()) else {
        return Ok(None);
    };
    let (before_series, series) = dir_name.split_at(first_digit);
    if !version.starts_with(series) {
        return Ok(None);
    }

    let listing = transport.page(parent_url.as_str())?;
    let name = escape(before_series);
    let pattern = format!("{BEFORE_NAME}{name}{VERSION}{DIRECTORY_END}");
    let Some(newest) = versions::newest(&pattern, links_and_plain_text(&listing))? else {
        return Ok(None);
    };
    Ok(Some(
        parent_url.join(&format!("./{before_series}{newest}/"))?,
    ))
}

/// Leaves out the rest of a page's markup, whose numbers would be taken for series.
fn links_and_plain_text(page: &str) -> impl Iterator<Item = &str> {
    page.lines()
        .filter(|line| !line.contains("DOCTYPE"))
        .flat_map(|line| line.split('<'))
        .filter(|part| part.contains("href") || !part.contains('>'))
}
