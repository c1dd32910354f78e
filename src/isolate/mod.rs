//! Isolated builds: a package sees what it declares, and changes only what is its own.
//!
//! The [`Isolator`] of a run gives each job a [`View`]: a sandbox in which the prefix is an overlay.
//!
//! - `mode` says whether builds are isolated, and `visible` which packages one can see.
//! - `layers` has a snapshot of each of those, to lay over the others.
//! - `mount_plan` makes all else read-only but what `writable` lists, and /tmp private.
//!   `environment` fixes the time that tools write into files.
//! - `capture` keeps what a package has written into its view, and `captured_stage` makes that
//!   ready for the merge.
//! - The driver stays outside the view. Its `tasks` do its work inside, such as `stage_copy`.
//! - `advice` explains a failure that isolation has caused.
//!
//! [`system_guard`] is the lesser sandbox that other systems' scripts get without `--isolate`.

pub mod advice;
mod capture;
mod captured_stage;
mod environment;
mod home;
mod isolator;
mod layers;
mod mode;
mod mount_plan;
mod request;
mod scratch_dir;
mod stage_copy;
pub mod system_guard;
pub mod tasks;
mod view;
mod visible;
mod writable;

pub use capture::{Capture, CaptureKind};
pub use environment::adjust_environment;
pub use home::give_home;
pub use isolator::Isolator;
pub use mode::{ISOLATE_SETTING, IsolationMode, can_be_isolated};
pub use request::{ViewRequest, ViewWrites};
pub use view::View;
pub use visible::visible_packages;
pub use writable::works_in_whole_work_dir;
