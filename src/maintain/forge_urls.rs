//! Reads the URL of an archive on GitHub, GitLab, Gitea or SourceHut.

use super::version_text::{archive_stem, is_commit};
use crate::urls;

/// The path segments between the repository's URL and the tag, in the URL of an archive.
const BEFORE_TAG: [&str; 3] = ["/-/archive/", "/archive/refs/tags/", "/releases/download/"];

/// On these servers, `/archive/` is never a plain directory.
const FORGES: [&str; 3] = ["github.com", "codeberg.org", "git.sr.ht"];

/// An archive that a forge serves for a tag.
pub struct ForgeArchive<'a> {
    /// The repository's URL.
    pub repository: &'a str,
    /// The tag, branch or commit.
    pub tag: &'a str,
}

impl<'a> ForgeArchive<'a> {
    pub fn parse(url: &'a str) -> Option<Self> {
        let url = urls::without_query(url);
        let known = BEFORE_TAG.iter().find_map(|path| url.split_once(path));
        let (repository, rest) = known.or_else(|| split_short_form(url))?;

        let tag = match rest.rsplit_once('/') {
            Some((folder, _)) => folder,
            None => archive_stem(rest),
        };
        Some(Self { repository, tag })
    }
}

/// Splits `OWNER/REPOSITORY/archive/TAG.tar.gz`. On an unknown server, the file must be named after
/// a version or a commit alone.
fn split_short_form(url: &str) -> Option<(&str, &str)> {
    let (repository, rest) = url.split_once("/archive/")?;
    let (_, address) = urls::split_scheme(repository)?;
    let [server, _owner, _name] = address.split('/').collect::<Vec<_>>()[..] else {
        return None;
    };

    let number = rest.trim_start_matches('v');
    let is_version = number.starts_with(|c: char| c.is_ascii_digit()) && !rest.contains('/');
    let is_forge = FORGES.contains(&server) || is_version || is_commit(archive_stem(rest));
    is_forge.then_some((repository, rest))
}
