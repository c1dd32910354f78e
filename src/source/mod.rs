//! Gets a package's sources, and turns them into a source directory.
//!
//! The [`Fetcher`] brings each source into the [`download_cache`], where `cache_names` keeps them
//! apart: files with `download`, over [`http`], until the [`checksum`] matches; repositories with
//! `git` or `vcs`. Every transfer obeys the `network_settings`, and is tried again by [`retry`].
//! [`place`] then unpacks or copies them into the package's base directory, where [`patch`] applies
//! patches. [`mirror`] fills a directory for a web server, and `mirror_urls` finds files on one.
//! `converted_file` undoes what an editor did to a source that lies in the tree.

mod cache_names;
mod cached_file;
pub mod checksum;
mod converted_file;
mod download;
pub mod download_cache;
mod fetcher;
mod git;
pub mod http;
pub mod mirror;
mod mirror_urls;
mod network_settings;
pub mod patch;
pub mod place;
mod reply_headers;
pub mod retry;
mod stall;
pub mod transfer_error;
mod vcs;

pub use fetcher::{FetchRequest, Fetcher};
pub use git::{cached_commit, list_tags, open_repository};
