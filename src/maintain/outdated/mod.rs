//! `outdated`: looks upstream for newer versions of packages.
//!
//! `upstream` decides where to look for one package: in `git_tags`, or in `download_pages`. Both
//! pick the newest of the `versions` that they find. `servers` does that for many packages at once.

mod download_pages;
mod git_tags;
mod servers;
mod upstream;
mod versions;

pub use servers::check_all;
pub use upstream::{UpstreamStatus, check, current_version};
