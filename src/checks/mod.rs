//! Finds what is wrong with the files that a package installs.
//!
//! The checks in [`STAGE_CHECKS`] look at a package's staging directories just before they are
//! merged. Each is one file with a function of the type [`StageCheck`], which returns what it found
//! and prints nothing. [`imports`] needs the whole prefix, and runs on installed packages when the
//! user asks for it.

pub mod imports;
pub mod packing_list;
mod stage_check;
mod staging_path;

pub use stage_check::{StageCheck, StageFinding, StagedFiles};

/// The checks that every staged package gets, in the order in which they run.
pub const STAGE_CHECKS: &[StageCheck] = &[staging_path::check, packing_list::check];
