//! Finds the other packages that install different content at a path that the merge writes.

use super::comparison::CoveredFile;
use super::layout::Layout;
use crate::prefix::owners::Owners;
use crate::prefix::staged_package::StagedPackage;
use crate::text;
use anyhow::{Result, bail};
use indexmap::IndexMap;
use std::path::Path;

/// Returns a warning for each such package. With `--strict`, it fails with them instead.
pub(super) fn check(
    staged: &StagedPackage,
    covered: &[CoveredFile],
    other_owners: &Owners,
) -> Result<Vec<String>> {
    let package = &staged.header.name;

    let mut warnings = Vec::new();
    for (other, paths) in paths_by_package(covered, other_owners) {
        let paths = text::some_of(paths.into_iter().map(Path::display));
        warnings.push(format!(
            "{package} and {other} install different content at {paths}"
        ));
    }

    if staged.strict && !warnings.is_empty() {
        bail!("{} (--strict)", warnings.join("; "));
    }
    Ok(warnings)
}

pub(super) fn blocked_links_warning(layout: &Layout) -> Option<String> {
    if layout.blocked_links.is_empty() {
        return None;
    }
    let paths = text::some_of(layout.blocked_links.iter().map(|path| path.display()));
    Some(format!(
        "did not make {paths} a link, since a directory that is not this package's alone is there"
    ))
}

fn paths_by_package<'a>(
    covered: &'a [CoveredFile],
    other_owners: &'a Owners,
) -> IndexMap<&'a str, Vec<&'a Path>> {
    let mut conflicts: IndexMap<&str, Vec<&Path>> = IndexMap::new();
    for file in covered {
        for owner in other_owners.of(file.path()) {
            if owner.entry.content != file.replacement.content {
                let paths = conflicts.entry(&owner.package).or_default();
                paths.push(file.path());
            }
        }
    }
    conflicts
}
