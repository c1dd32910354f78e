//! Finds a package's downloads whose digest is missing or malformed.

use super::finding::{Finding, FindingKind};
use crate::recipe::source::{Checksum, Location, Source};
use crate::recipe::{Package, Step, Tree};

const SHA256_HEX_DIGITS: usize = 64;

pub fn check(tree: &Tree, package: &Package) -> Vec<Finding> {
    let downloads = package.steps.contains(Step::FetchDownload) && !package.hooks.has_all_hook();
    if !downloads {
        return Vec::new();
    }

    // `recipe_errors` reports it if the sources cannot be listed.
    let sources = tree.sources(package, &package.vars).unwrap_or_default();
    sources
        .iter()
        .filter(|source| matches!(source.location, Location::Remote(_)))
        .filter_map(|source| problem(package, source))
        .map(|cause| Finding::in_package(package, FindingKind::Digest, cause))
        .collect()
}

fn problem(package: &Package, source: &Source) -> Option<String> {
    match &source.checksum {
        Checksum::Missing => Some(format!(
            "{} has no digest; `crossmill checksum {}` fills it in",
            source.name, package.name
        )),
        Checksum::Sha256(digest) if !is_sha256(digest) => {
            Some(format!("`{digest}` is not a SHA-256 digest"))
        }
        _ => None,
    }
}

fn is_sha256(digest: &str) -> bool {
    digest.len() == SHA256_HEX_DIGITS && hex::decode(digest).is_ok()
}
