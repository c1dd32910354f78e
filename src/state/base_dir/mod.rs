//! What has changed in a package's base directory, and who changed it.
//!
//! A [`Manifest`] lists the directory at one moment. A [`BaseDirWatch`] stores a manifest before each
//! watched step, and one when the work there ends. Every question is then a difference:
//!
//! | difference | meaning |
//! |---|---|
//! | from before a step to after it | the step's footprint, by `areas` |
//! | the same, for a step that failed | its `Unfinished` files |
//! | from the stored manifest to today | the user's [`Changes`] |
//!
//! `places` says where the source and the outputs lie, and `file_kinds` which files tools write.

mod areas;
pub mod file_kinds;
mod manifest;
mod places;
mod unfinished;
mod watch;

pub use areas::{Area, AreaLayout, ChangedFile};
pub use manifest::{FileState, Manifest};
pub use places::BaseDir;
pub use unfinished::{StepEnd, Writer};
pub use watch::{BaseDirWatch, Changes, HEARTBEAT};
