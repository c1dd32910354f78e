//! How far a job got, and how it ended.

use crate::recipe::Step;
use crate::report::Ending;
use crate::state::history::{Failure, Span};

/// What a job hands back to the scheduler.
pub struct JobOutcome {
    pub end: JobEnd,
    /// When each step ran.
    pub spans: Vec<Span>,
}

/// How a job ended.
#[derive(Debug)]
pub enum JobEnd {
    Done(Ending),
    Failed(Failure),
    /// Stopped by a signal, or by another package's failure.
    Stopped,
}

/// How far a job got. The report of a failure is made from it.
#[derive(Default)]
pub struct JobProgress {
    pub spans: Vec<Span>,
    /// The last step that began.
    pub step: Option<Step>,
    /// Where that step's part of the log starts. `None` until there is a log.
    pub log_mark: Option<u64>,
    /// The hints on the cause of a failure.
    pub advice: Vec<String>,
}
