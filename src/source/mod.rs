//! Getting sources: downloads, git and other version control, archives, patches and mirrors.

pub mod archive;
pub mod checksum;
mod fetcher;
mod git;
pub mod http;
pub mod mirror;
pub mod patch;
pub mod place;
mod sparse;
mod target_dir;
mod vcs;

pub use fetcher::{Fetcher, Wish};
pub use git::list_tags;
