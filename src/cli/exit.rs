//! The program's exit statuses.

use std::process::ExitCode;

/// How a command ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Done = 0,
    /// Something failed, or a check found a problem.
    Failed = 1,
    /// The command line or the tree is wrong, and nothing was built.
    Usage = 2,
    /// What a shell reports for a program that SIGINT ended.
    Interrupted = 130,
}

impl Exit {
    pub fn failed_if(has_failed: bool) -> Self {
        if has_failed { Self::Failed } else { Self::Done }
    }
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        Self::from(exit as u8)
    }
}
