//! The name of a source in its package's directory of the download cache, and of a mirror.
//!
//! It is the source's own name wherever possible, since hooks and midipix_build look for it there.
//! A name that would collide with another source's gets a digest of its URL as a prefix.

use super::git;
use crate::recipe::source::{Location, Source};
use crate::{digest, fs};
use std::path::Path;

/// The suffix of the file that marks a source as downloaded by a build. The marker is empty, or
/// holds a digest of the URLs.
pub const MARKER_SUFFIX: &str = ".fetched";
/// The suffix of an unfinished download or export.
pub const PART_SUFFIX: &str = ".part";
pub const LOCK_SUFFIX: &str = ".lock";
/// The suffix of the file that names an export's revision.
pub const EXPORT_SUFFIX: &str = ".exported";

const COMPANION_SUFFIXES: [&str; 4] = [MARKER_SUFFIX, PART_SUFFIX, LOCK_SUFFIX, EXPORT_SUFFIX];

const KEY_DIGITS: usize = 12;

/// The cached name of `source`, given `all` of the package's sources. `source` need not be among
/// them, since a hook may have made it.
pub fn name_among(all: &[Source], source: &Source) -> String {
    let position = all.iter().position(|other| other == source);
    let earlier = &all[..position.unwrap_or(0)];

    let is_taken = earlier.iter().any(|other| wants_same_name(source, other));
    let is_inside = all.iter().any(|other| intrudes_on(source, other));
    if !is_taken && !is_inside {
        return source.name.clone();
    }

    let key = digest::of_bytes(origin(source));
    let last_part = fs::file_name(Path::new(&source.name));
    format!("{}-{last_part}", &key[..KEY_DIGITS])
}

/// Whether the two sources' own names would collide in one directory.
pub fn collide(one: &Source, other: &Source) -> bool {
    wants_same_name(one, other) || intrudes_on(one, other) || intrudes_on(other, one)
}

/// Where the source comes from, as one text.
pub fn origin(source: &Source) -> String {
    match &source.location {
        Location::Remote(urls) => urls.join(" "),
        Location::Local(path) => path.display().to_string(),
        // The reference is left out: one clone serves all references, since each build checks out
        // in a copy.
        Location::Git { url, .. } => git::repository_identity(url),
        Location::Other {
            url,
            module,
            revision,
            ..
        } => format!("{url} {module} {revision}"),
    }
}

pub fn is_cached(source: &Source) -> bool {
    !matches!(source.location, Location::Local(_))
}

fn wants_same_name(one: &Source, other: &Source) -> bool {
    let is_same_name = Path::new(&one.name) == Path::new(&other.name);
    is_same_name && is_cached(other) && is_cached(one) && !have_same_content(one, other)
}

fn have_same_content(one: &Source, other: &Source) -> bool {
    if one.checksum.is_known() && other.checksum.is_known() {
        return one.checksum == other.checksum;
    }
    origin(one) == origin(other)
}

/// Whether `inner` has the name of a path inside `outer`, or of a companion file of `outer`, such
/// as its lock.
fn intrudes_on(inner: &Source, outer: &Source) -> bool {
    let inner_path = Path::new(&inner.name);
    let outer_path = Path::new(&outer.name);
    let is_below = inner_path != outer_path && inner_path.starts_with(outer_path);

    let suffix = inner.name.strip_prefix(&outer.name);
    let is_companion = suffix.is_some_and(|suffix| COMPANION_SUFFIXES.contains(&suffix));

    is_cached(inner) && is_cached(outer) && (is_below || is_companion)
}
