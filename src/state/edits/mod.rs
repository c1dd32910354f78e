//! Notices what the user changed in a package's directories, and lets no build destroy it.
//!
//! [`EditGuard`] is the one gate: all that writes or deletes in a base directory does so while a
//! guard is open. It copies what `search` picks from the directory's changes, and looks afterwards at
//! what became of it.
//!
//! [`Edits`] lists the edits to the main source, which a patch can hold. [`installed`] remembers the
//! packages that were installed with edits, and [`FailedPatch`] the patch that a build stopped at.

mod failed_patch;
mod guard;
pub mod installed;
mod search;
mod source_edits;

pub use failed_patch::FailedPatch;
pub use guard::EditGuard;
pub use source_edits::Edits;
