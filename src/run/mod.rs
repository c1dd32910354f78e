//! Executes a [`crate::plan::Plan`]: the scheduler, job tokens, state files and the hook shell.

mod build;
mod callbacks;
mod channel;
mod closing;
mod dispatch;
mod hook_shell;
mod job;
mod prefix_lock;
pub mod schedule;
mod sequence;
mod wipe;
mod wrappers;

pub use build::{Build, Dist, Settings};
pub use channel::{CALL_COMMAND, call_driver};
pub use prefix_lock::PrefixLock;
pub use wipe::{clean_build, wipe_prefix};
pub use wrappers::distcc_slots;
