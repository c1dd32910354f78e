//! What earlier runs left behind: finished steps, what they were made from, how long they took, and edits since.

pub mod edits;
pub mod history;
pub mod hook_state;
mod snapshot;
pub mod stamps;
mod status;
mod status_checker;

pub use snapshot::StatusSnapshot;
pub use status::{EmptyPrefix, ExistingDirs, Status, StatusSource};
pub use status_checker::StatusChecker;
