//! Finds the newest version among a repository's tags.

use super::versions::{self, VERSION};
use crate::recipe::Package;
use crate::recipe::source::is_commit_id;
use crate::source::http::Transport;
use crate::source::list_tags;
use anyhow::Result;
use regex::escape;

/// A tag such as `release-1.2`, divided at its first digit.
#[derive(Clone, Copy)]
pub struct VersionTag<'a> {
    prefix: &'a str,
    pub version: &'a str,
}

impl<'a> VersionTag<'a> {
    /// `None` for a commit, and for a name that has no digit.
    pub fn parse(reference: &'a str) -> Option<Self> {
        if is_commit_id(reference) {
            return None;
        }
        let first_digit = reference.find(|c: char| c.is_ascii_digit())?;
        let (prefix, version) = reference.split_at(first_digit);
        Some(Self { prefix, version })
    }
}

/// Looks at the tags that are spelt like `pinned_tag`, or else at those with a usual prefix.
pub fn newest(
    url: &str,
    package: &Package,
    pinned_tag: Option<VersionTag>,
    transport: &Transport,
) -> Result<Option<String>> {
    let prefix = match pinned_tag {
        Some(tag) => escape(tag.prefix),
        None => format!("(?i:v|{}[-_]v?|release[-_])?", escape(&package.name)),
    };

    let tags = list_tags(url, transport)?;
    versions::newest(&format!("^{prefix}{VERSION}$"), &tags)
}
