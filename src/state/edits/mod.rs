//! Notices what the user changed in a package's directories, and lets no build destroy it.
//!
//! A build's last act is to write a line to its log, so whatever changed after the log did was not
//! changed by the build. `last_build` knows that moment, and `build_products` what a `make` by hand
//! leaves behind.
//!
//! [`EditGuard`] is the one gate: all that writes or deletes in a `base_dir` does so while a guard
//! is open. It copies what `search` finds beforehand, and looks afterwards at what became of it.
//!
//! [`Edits`] is narrower. It lists the edits to the main source, which a patch can hold.

mod base_dir;
mod build_products;
mod guard;
mod last_build;
mod search;
mod source_edits;

pub use guard::EditGuard;
pub use last_build::{LAST_LINE, changed_at};
pub use source_edits::{Edits, walk_source};
