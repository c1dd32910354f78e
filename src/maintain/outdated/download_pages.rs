//! Finds the newest version among the archives that web pages or directory listings name.

use super::versions::ReleasePattern;
use crate::maintain::version_text;
use crate::recipe::{Package, Var};
use crate::source::http::Transport;
use crate::source::transfer_error::TransferError;
use crate::urls;
use anyhow::{Context, Result};
use percent_encoding::percent_decode_str;
use url::Url;

/// Matches what comes before a name in a listing or a link.
const BEFORE_NAME: &str = r#"(?:^|[\s"'/>=])"#;

/// Matches what ends an archive's name, and a directory's.
const ARCHIVE_END: &str = r"(?:[.-]src|\.orig)?\.(?:tar|t[gbx]z|zip)";
const DIRECTORY_END: &str = r#"(?:[/"'\s]|$)"#;

/// The number of release series that are searched, the newest first.
const MAX_SERIES: usize = 10;

/// The newest version among the archives that are named like `url`. It searches the page at
/// `WATCH_URL`, or else the directory listings along the URL's path.
pub fn newest(package: &Package, url: &str, transport: &Transport) -> Result<Option<String>> {
    let search = ArchiveSearch {
        archives: archive_pattern(url, package.version())?,
        version: package.version(),
        transport,
    };
    if let Some(watch_url) = package.vars.words(Var::WATCH_URL).next() {
        return search.newest_on_page(watch_url);
    }

    let url = urls::parse(url).context("its URL is not valid")?;
    let mut folders: Vec<&str> = url.path().split('/').skip(1).collect();
    folders.pop();
    search.newest_below(&url.join("/")?, &folders)
}

fn archive_pattern(url: &str, version: &str) -> Result<ReleasePattern> {
    // The archive's name may be in the URL's query, where it is percent-encoded.
    let url = percent_decode_str(url).decode_utf8_lossy();
    let file_name = url.rsplit(['/', '=']).next().unwrap_or_default();
    let stem = version_text::archive_stem(file_name);

    let mention = version_text::mentions(stem, version).pop();
    let mention = mention.context("its archive's name does not hold its VERSION")?;
    ReleasePattern::like(stem, &mention, BEFORE_NAME, ARCHIVE_END)
}

struct ArchiveSearch<'a> {
    archives: ReleasePattern,
    /// The recipe's version.
    version: &'a str,
    transport: &'a Transport,
}

impl ArchiveSearch<'_> {
    fn newest_on_page(&self, url: &str) -> Result<Option<String>> {
        Ok(self.archives.newest([self.transport.page(url)?]))
    }

    /// Descends from `dir` through `folders`, and returns the newest version there. A folder that
    /// is named after a version or series is replaced by its newest sibling that holds a release.
    fn newest_below(&self, dir: &Url, folders: &[&str]) -> Result<Option<String>> {
        let Some((folder, deeper)) = folders.split_first() else {
            return self.newest_on_page(dir.as_str());
        };
        let search_in = |name: &str| self.newest_below(&dir.join(&format!("./{name}/"))?, deeper);

        for sibling in self.siblings(dir, folder)?.iter().take(MAX_SERIES) {
            match search_in(sibling) {
                Ok(None) => {}
                Err(error) if is_not_found(&error) => {}
                outcome => return outcome,
            }
        }
        search_in(folder)
    }

    /// The folders in `dir` that differ from `folder` only in their version, the newest first.
    fn siblings(&self, dir: &Url, folder: &str) -> Result<Vec<String>> {
        let Some(series) = version_text::series_in(folder, self.version) else {
            return Ok(Vec::new());
        };
        let pattern = ReleasePattern::like(folder, &series.mention, BEFORE_NAME, DIRECTORY_END)?;
        let listing = self.transport.page(dir.as_str())?;

        let (before, after) = series.mention.surroundings(folder);
        let versions = pattern.find_all(links_and_plain_text(&listing));
        let name_for = |version: &String| format!("{before}{version}{after}");
        Ok(versions.iter().map(name_for).collect())
    }
}

fn is_not_found(error: &anyhow::Error) -> bool {
    error
        .downcast_ref()
        .is_some_and(TransferError::is_not_found)
}

/// The words of a listing that may be names: the start of each link, and the last word of each
/// plain line, as in FTP. Sizes and dates are left out, since they look like release series.
fn links_and_plain_text(page: &str) -> Vec<&str> {
    if page.contains("href") {
        let tags = page.split('<').filter_map(|part| part.split('>').next());
        return tags.filter(|tag| tag.contains("href")).collect();
    }
    let last_words = page.lines().map(|line| line.split_whitespace().next_back());
    last_words.flatten().collect()
}
