//! What earlier runs left behind: finished steps, what they were made from, how long they took, and edits since.

pub mod carried;
pub mod edits;
pub mod history;
pub mod inputs;
pub mod marks;
mod status;
mod survey;

pub use status::{Change, Empty, Records, Remains, Status};
pub use survey::{Snapshot, Survey};
