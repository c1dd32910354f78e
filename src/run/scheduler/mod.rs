//! Decides when each job runs.
//!
//! [`schedule`] is the pure part: it knows which jobs are ready, and which of them is best.
//! `dispatch` drives it with real threads and job tokens. `downloads` fetches sources ahead of
//! their jobs, `estimates` says how long jobs will take, and `group_progress` notices when a group
//! begins and ends.

mod dispatch;
mod downloads;
mod estimates;
mod group_progress;
pub mod schedule;

pub(super) use dispatch::{JobResults, dispatch};
