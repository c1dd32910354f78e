//! Keeps git clones in the download cache up to date, and checks out what a recipe names.
//!
//! `clone` updates one clone and its `submodules`. It gets new commits through `fetch`, finds the
//! wanted commit with `refs`, lists its `contents`, and writes its files with `checkout` and `lfs`.
//! Builds work in a `copy`. `publish` copies a clone to a mirror, and `tags` lists a remote's tags.
//!
//! libgit2 (`library`) does the local work. It sees none of the user's configuration, and only the
//! settings of a clone that `config` keeps, so a commit gives the same files for everyone. For a
//! remote, the `git` `program` is preferred: only it has time-outs, static HTTP, the user's
//! credentials and ssh configuration, and `-4`/`-6`. `failure` tells from its output whether to try
//! again.

mod checkout;
mod clone;
mod config;
mod contents;
mod copy;
mod failure;
mod fetch;
mod lfs;
mod library;
mod program;
mod publish;
mod refs;
mod submodules;
mod tags;

pub use self::clone::{CloneUpdater, WantedClone, cached_commit};
pub use self::config::{is_clone_of, repository_identity};
pub use self::copy::check_out_copy;
pub use self::fetch::{FetchExtent, GitRemote};
pub use self::library::open as open_repository;
pub use self::publish::publish;
pub use self::tags::list_tags;
