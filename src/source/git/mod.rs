//! Keeps git clones in the download cache up to date, and checks out what a recipe names.
//!
//! `clone` updates one clone and its submodules. It gets new commits through `fetch`, and finds the
//! wanted one with `refs`. `publish` copies a clone to a mirror, and `tags` lists a remote's tags.
//!
//! libgit2 does the local work. For a remote, the `git` `program` is preferred: only it has
//! time-outs, static HTTP, the user's ssh configuration and `-4`/`-6`.

mod clone;
mod error;
mod fetch;
mod program;
mod publish;
mod refs;
mod tags;

pub use self::clone::{CloneUpdater, cached_commit};
pub use self::publish::publish;
pub use self::tags::list_tags;
