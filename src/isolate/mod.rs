//! Isolated builds: a package sees only the packages that it declares, and changes only its own
//! files.
//!
//! The [`Isolator`] of a run gives each job a [`View`]: a sandbox in which the prefix is an
//! overlay.
//!
//! - `mode` says whether builds are isolated, and `visible` lists the packages that a build can
//!   see.
//! - `layers` holds a snapshot of each visible package.
//! - `mount_plan` makes /tmp private, and the machine read-only except for the `writable`
//!   directories. `environment` fixes the time that tools write into files.
//! - A view's private directories lie in a `scratch_dir`, which the `sweeper` removes after the job.
//! - `capture` keeps the files that a package writes into its view, and `captured_stage` prepares
//!   them for the merge.
//! - The driver stays outside the view. `tasks` runs its file operations inside, such as
//!   `stage_copy`.
//! - `advice` explains a failure that isolation has caused.
//!
//! [`system_guard`] is the weaker sandbox that recipes in other formats get without `--isolate`.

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
mod sweeper;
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
