//! Which sources and patches a package has. Fetching and applying them is `crate::source`'s job.
//!
//! `description` has the types. `locate` makes them of a package's variables, with `git_spec` for
//! the words of `URLS_GIT`. `patches` finds the patches by the package's name and version.

mod description;
mod git_spec;
mod locate;
mod patches;

pub use description::{Checksum, Location, Placement, Source, Vcs, stays_inside};
pub use git_spec::GitSpec;
#[allow(deprecated)]
pub use git_spec::split_git_spec;
pub use patches::{patch_root, patch_stem};
