//! Getting sources: downloads, git and other version control, archives, patches and mirrors.

pub mod checksum;
mod fetcher;
mod git;
pub mod http;
pub mod mirror;
pub mod patch;
pub mod place;
mod transfer_error;
mod vcs;

pub use fetcher::{FetchRequest, Fetcher};
pub use git::list_tags;
