//! Keeps what autoreconf and configure have written, so that an edit which they would not see does
//! not run them again.
//!
//! Nothing of an old build directory is used. The source is unpacked and patched from clean, and
//! only then is the step replaced by the files that it wrote the last time.
//!
//! [`Listing`] describes the base directory before a step. While the step runs, an [`Observation`]
//! finds which of those files it opens, and `written` collects its output. [`KeptResults`] stores
//! both, and later says whether they still hold. Two things cannot be observed: `stat_calls` looks
//! for signs that a file's size or time was asked for, and `outside` for changes to the machine and
//! the prefix.
//!
//! Which jobs may do this is decided in `run/job/kept_results.rs`.

mod kept;
mod listing;
mod observation;
mod outside;
mod stat_calls;
mod written;

pub use kept::{KEPT_STEPS, KeptResults, discard_results, renew_results};
pub use listing::{ArchiveTrust, Listing};
pub use observation::Observation;
pub use outside::check_outside;
