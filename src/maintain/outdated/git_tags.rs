//! Finds the newest version among a repository's tags.

use super::versions::ReleasePattern;
use crate::maintain::version_text;
use crate::recipe::Package;
use crate::source::http::Transport;
use crate::source::list_tags;
use anyhow::Result;
use regex::escape;

/// The newest version among the tags that are spelt like `pinned_tag`, the tag of the version
/// `current`. Without a pinned tag, tags with a usual prefix count.
pub fn newest(
    url: &str,
    package: &Package,
    current: &str,
    pinned_tag: Option<&str>,
    transport: &Transport,
) -> Result<Option<String>> {
    let pinned_tag = pinned_tag.unwrap_or_default();
    let tags = list_tags(url, transport)?;

    if let Some(mention) = version_text::mentions(pinned_tag, current).pop() {
        return Ok(ReleasePattern::like(pinned_tag, &mention, "^", "$")?.newest(&tags));
    }

    // A package's name has `_` where its project's has `-`.
    let name = escape(&package.name).replace('_', "[-_]");
    let prefix = format!("^(?i:[vr]_?|{name}[-_]v?|release[-_])?");
    Ok(ReleasePattern::new(&prefix, current, '_', "$")?.newest(&tags))
}
