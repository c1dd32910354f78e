//! Gets a package's sources, and turns them into a source directory.
//!
//! The [`Fetcher`] brings each source into the `download_cache`: files with `download`, which
//! retries over [`http`] until the [`checksum`] matches; repositories with `git` or `vcs`.
//! [`place`] then unpacks or copies them into the package's base directory, where [`patch`] applies
//! patches. [`mirror`] fills a directory for a web server, and `mirror_urls` finds files on one.

pub mod checksum;
mod download;
mod download_cache;
mod fetcher;
mod git;
pub mod http;
pub mod mirror;
mod mirror_urls;
pub mod patch;
pub mod place;
mod transfer_error;
mod vcs;

pub use fetcher::{FetchRequest, Fetcher};
pub use git::list_tags;
