//! Executes a [`crate::plan::Plan`]: the scheduler, job tokens, state files and the hook shell.

mod build;
mod closing;
mod hooks;
mod job;
mod planning;
mod prefix_lock;
pub mod scheduler;
mod sequence;
mod wipe;

pub use build::{Build, BuildOptions, Dist};
pub use hooks::channel::{CALL_COMMAND, call_driver};
pub use planning::{plan_for_installed, plan_from_scratch};
pub use prefix_lock::PrefixLock;
pub use wipe::{clean_build, wipe_prefix};
