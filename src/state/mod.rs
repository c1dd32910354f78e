//! What earlier runs left behind, and how it compares with today's recipes.
//!
//! [`StatusChecker`] tells the planner each package's [`Status`]. It reads the finished steps from
//! [`stamps`], and compares their stored inputs with the inputs that the [`Fingerprinter`] finds
//! today. A dependency is an input through its entry in `OutputDigests`. `surroundings` has the
//! inputs that no recipe declares, `branches` the commits of git sources, and `absent_inputs` the
//! inputs that are only missing for now. [`review()`] finds the changes that wait for `--update`.
//!
//! [`group_dependencies`] lists the packages that come first because of `GROUP_DEPENDS`.
//!
//! `migration` rewrites the inputs that the first release stored, and `first_edition` works out the
//! digests that lead to that release's cache entries.
//!
//! [`record_header()`] describes a build for its record in the prefix. [`adoption`] gives records
//! to packages that were built without any, and [`uninstall()`] takes a package out again.
//!
//! [`base_dir`] finds what has changed in a package's directories, and [`footprints`] stores which
//! step changed it. [`redo_mark`] notes that steps ran on top of leftovers. [`deleted_work_dir`]
//! restores lost stamps, and [`stages`] restores lost stages.
//!
//! [`history`] stores how long steps took, [`hook_state`] the variables that hooks changed, and
//! [`edits`] the user's changes to an unpacked source. [`working_copy`] keeps a source in step with
//! a developer's directory.

mod absent_inputs;
pub mod adoption;
pub mod base_dir;
mod branches;
pub mod deleted_work_dir;
pub mod edits;
mod fingerprinter;
mod first_edition;
pub mod footprints;
pub mod group_dependencies;
pub mod history;
pub mod hook_state;
mod install_evidence;
mod migration;
mod output_digests;
mod own_version;
mod record_header;
pub mod redo_mark;
mod review;
mod snapshot;
pub mod stages;
pub mod stamps;
mod status;
mod status_checker;
mod surroundings;
mod uninstall;
pub mod work_dir_owner;
pub mod working_copy;

pub use branches::Branch;
pub use fingerprinter::{Fingerprinter, Renewal};
pub use first_edition::FirstEditionDigests;
pub use migration::migrate_inputs;
pub use output_digests::build_dependencies;
pub use own_version::hiding_request;
pub use record_header::{FinishedBuild, record_header};
pub use review::{PendingUpdate, pending_updates, review};
pub use snapshot::StatusSnapshot;
pub use status::{EmptyPrefix, ExistingDirs, Leftovers, Status, StatusSource};
pub use status_checker::StatusChecker;
pub use uninstall::uninstall;
