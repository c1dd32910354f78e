//! What earlier runs left behind: finished steps, what they were made from, how long they took, and edits since.

pub mod carried;
pub mod edits;
mod gather;
pub mod history;
pub mod inputs;
mod job_counts;
pub mod marks;
mod snapshot;
mod status;
mod survey;

pub use snapshot::Snapshot;
pub use status::{Change, Empty, Records, Remains, Status};
pub use survey::Survey;
