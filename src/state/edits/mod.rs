//! Notices the user's edits in a package's directories, and keeps builds from destroying them.
//!
//! Everything that writes or deletes in a base directory does so while an [`EditGuard`] is open.
//! The guard backs up the files that `search` picks from the directory's changes, and checks
//! afterwards whether they survived.
//!
//! [`Edits`] lists the edits to the main source, which a patch can hold. [`installed`] remembers
//! the packages that were installed with edits, and [`FailedPatch`] the patch at which a build
//! failed.

mod failed_patch;
mod guard;
pub mod installed;
mod search;
mod source_edits;

pub use failed_patch::FailedPatch;
pub use guard::EditGuard;
pub use source_edits::Edits;
