//! Decides when each job runs.
//!
//! [`schedule`] is the pure part: it knows which jobs are ready, and which of them is best.
//! `dispatch` drives it with real threads and job tokens. Under isolation, `visibility` says which
//! jobs of earlier groups each job still waits for.
//!
//! `downloads` fetches sources ahead of their jobs. With a binary cache, `look_ahead` fetches
//! entries or sources in the order that `forecasts` allows. `estimates` says how long jobs will
//! take, and `group_progress` notices when a group begins and ends.

mod dispatch;
mod downloads;
mod estimates;
mod forecasts;
mod group_progress;
mod look_ahead;
pub mod schedule;
mod visibility;

pub(super) use dispatch::{JobResults, dispatch};
