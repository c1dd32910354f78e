//! Decides when each job runs.

pub(super) mod dispatch;
pub mod schedule;
