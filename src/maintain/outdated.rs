//! `outdated`: looks for newer versions in upstream's listings and git tags.

use crate::recipe::source::Location;
use crate::recipe::{Package, Tree, Var};
use crate::source::http::Network;
use crate::source::list_tags;
use anyhow::{Context, Result};
use regex::{Regex, escape};

/// Releases only: `1.2.3`, `1.1.1k` and `9.3p1`, but no `2.0-rc1` or `2.0beta`.
const VERSION: &str = r"(\d+(?:[._]\d+)*(?:[a-z]|p\d+)?)";

/// Orders versions by their numbers, then by the letters between them.
fn rank(version: &str) -> Vec<u64> {
    let (mut parts, mut rest) = (Vec::new(), version);
    while let Some(first) = rest.chars().next() {
        let length = rest
            .find(|c: char| !c.is_ascii_digit())
            .unwrap_or(rest.len())
            .max(first.len_utf8());
        parts.extend(
            rest[..length].parse().ok().or(first
                .is_ascii_lowercase()
                .then(|| u64::from(first) - u64::from('a') + 1)),
        );
        rest = &rest[length..];
    }
    while parts.last() == Some(&0) {
        parts.pop();
    }
    parts
}

fn newest<'a>(pattern: &str, texts: impl IntoIterator<Item = &'a str>) -> Result<Option<String>> {
    let pattern = Regex::new(pattern)?;
    Ok(texts
        .into_iter()
        .flat_map(|text| pattern.captures_iter(text))
        .map(|found| found[1].replace('_', "."))
        .max_by_key(|version| rank(version)))
}

fn in_tags(
    url: &str,
    package: &Package,
    reference: Option<&str>,
    network: &Network,
) -> Result<Option<String>> {
    let lead = reference
        .and_then(|tag| tag.find(|c: char| c.is_ascii_digit()).map(|at| &tag[..at]))
        .filter(|_| reference.is_some_and(|tag| tag.len() < 40));
    let lead = lead.map_or(
        format!("(?i:v|{}[-_]v?|release[-_])?", escape(&package.name)),
        escape,
    );
    newest(
        &format!("^{lead}{VERSION}$"),
        list_tags(url, network)?.iter().map(String::as_str),
    )
}

fn in_listing(package: &Package, url: &str, network: &Network) -> Result<Option<String>> {
    let (folder, file) = url.rsplit_once('/').context("its URL has no path")?;
    let (lead, _) = file
        .split_once(package.version())
        .context("its archive's name does not hold its VERSION")?;
    let archive = format!(
        r#"(?:^|[\s"'/>=]){}{VERSION}[.-](?:src\.|orig\.)?(?:tar|t[gbx]z|zip)"#,
        escape(lead)
    );
    if package.vars.has(Var::WATCH_URL) {
        return newest(
            &archive,
            [network
                .page(
                    package
                        .vars
                        .words(Var::WATCH_URL)
                        .next()
                        .unwrap_or_default(),
                )?
                .as_str()],
        );
    }
    // Many projects keep a directory for each series.
    let (parent, last) = folder.rsplit_once('/').unwrap_or_default();
    let series = last
        .find(|c: char| c.is_ascii_digit())
        .filter(|at| package.version().starts_with(&last[*at..]) && !parent.ends_with('/'));
    let mut folders = vec![format!("{folder}/")];
    if let Some(at) = series {
        let later = newest(
            &format!(
                r#"(?:^|[\s"'/>=]){}{VERSION}(?:/|["'\s])"#,
                escape(&last[..at])
            ),
            network
                .page(&format!("{parent}/"))?
                .lines()
                .filter(|line| !line.contains("DOCTYPE"))
                .flat_map(|line| line.split('<'))
                .filter(|part| part.contains("href") || !part.contains('>')),
        )?;
        folders.extend(later.map(|later| format!("{parent}/{}{later}/", &last[..at])));
    }
    let mut pages = vec![network.page(&folders[0])?];
    pages.extend(folders.get(1).and_then(|folder| network.page(folder).ok()));
    newest(&archive, pages.iter().map(String::as_str))
}

pub enum Verdict {
    Current,
    Newer(String),
    /// It follows a branch, or has no upstream.
    Unversioned,
}

pub fn check(tree: &Tree, package: &Package, network: &Network) -> Result<Verdict> {
    let sources = tree.sources(package, &package.vars)?;
    let (watched, mut current) = (package.vars.get(Var::WATCH_URL), package.version());
    let latest = match sources
        .iter()
        .map(|source| &source.location)
        .find(|location| !matches!(location, Location::Local(_)))
    {
        Some(Location::Git { url, reference }) => {
            let tag = reference
                .as_deref()
                .filter(|tag| tag.len() < 40)
                .map(|tag| tag.trim_start_matches(|c: char| !c.is_ascii_digit()));
            current = tag.filter(|version| !version.is_empty()).unwrap_or(current);
            if !current.starts_with(|c: char| c.is_ascii_digit()) {
                return Ok(Verdict::Unversioned);
            }
            in_tags(url, package, reference.as_deref(), network)?
        }
        _ if current.is_empty() => return Ok(Verdict::Unversioned),
        _ if watched.ends_with(".git") => in_tags(watched, package, None, network)?,
        Some(Location::Remote(urls)) => {
            match ["/-/archive/", "/archive/refs/", "/releases/download/"]
                .iter()
                .find_map(|part| urls[0].split_once(part))
            {
                Some((repository, _)) if watched.is_empty() => {
                    in_tags(repository, package, None, network)?
                }
                _ => in_listing(package, &urls[0], network)?,
            }
        }
        _ => return Ok(Verdict::Unversioned),
    };
    let latest = latest
        .context("upstream lists no version; set WATCH_URL to a page or a .git URL that does")?;
    Ok(if rank(&latest) > rank(current) {
        Verdict::Newer(latest)
    } else {
        Verdict::Current
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn versions_are_ordered_by_number() {
        let ordered = ["1.1.1", "1.1.1k", "1.9", "1.10", "9.3", "9.3p1", "9.4"].map(super::rank);
        assert!(ordered.is_sorted_by(|a, b| a < b));
        assert_eq!(super::rank("2.0"), super::rank("2.0.0"));
    }
}
