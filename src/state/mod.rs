//! What earlier runs left behind, and how it compares with today's recipes.
//!
//! [`StatusChecker`] tells the planner each package's [`Status`]. It reads the finished steps from
//! [`stamps`], and compares the inputs that they ran with to those that the [`Fingerprinter`] finds
//! today. A dependency is an input through its entry in [`OutputDigests`].
//!
//! [`record_header()`] describes a build for its record in the prefix. [`adoption`] gives records
//! to packages that were built without any, and [`uninstall()`] takes a package out again.
//!
//! [`footprints`] keeps what steps have left in a package's directories, as [`directory_scan`] saw
//! it, and [`redo_mark`] that some ran on top of that. [`deleted_work_dir`] replaces lost stamps.
//!
//! [`history`] keeps how long steps took, [`hook_state`] what hooks changed, and [`edits`] what the
//! user changed in an unpacked source.

pub mod adoption;
pub mod deleted_work_dir;
pub mod directory_scan;
pub mod edits;
mod fingerprinter;
pub mod footprints;
pub mod history;
pub mod hook_state;
mod install_evidence;
mod output_digests;
mod own_version;
mod record_header;
pub mod redo_mark;
mod snapshot;
pub mod stamps;
mod status;
mod status_checker;
mod uninstall;

pub use fingerprinter::Fingerprinter;
pub use output_digests::OutputDigests;
pub use own_version::hiding_request;
pub use record_header::{FinishedBuild, record_header};
pub use snapshot::StatusSnapshot;
pub use status::{EmptyPrefix, ExistingDirs, Leftovers, Status, StatusSource};
pub use status_checker::StatusChecker;
pub use uninstall::uninstall;
