//! The two ways in which an attempt at a job ends early.

/// The result of any part of an attempt.
pub type Attempted<T> = Result<T, Halt>;

pub enum Halt {
    Failed(anyhow::Error),
    /// Continuing could give another result than a clean build, so the job starts from clean.
    StartOver(StartOverReason),
}

#[derive(Clone, Copy, strum::Display)]
pub enum StartOverReason {
    #[strum(to_string = "`make clean` has left files of the last build")]
    MakeCleanFailed,
    #[strum(to_string = "a hook has met the results of its last run")]
    HookMetItsResults,
    #[strum(to_string = "it was configured when the tree lay elsewhere")]
    TreeHasMoved,
    #[strum(to_string = "the step that failed was overwriting files")]
    HalfOverwritten,
    #[strum(to_string = "an earlier build has left files in its view")]
    StaleCapture,
    #[strum(to_string = "the cache's entry has failed, and it needs other packages' builds")]
    CacheEntryFailed,
    #[strum(to_string = "the kept results of a step cannot be restored")]
    KeptResultsFailed,
    #[strum(to_string = "the build tool would not catch up with its working copy")]
    WorkingCopyChanged,
}

impl From<anyhow::Error> for Halt {
    fn from(error: anyhow::Error) -> Self {
        Self::Failed(error)
    }
}

impl Halt {
    pub fn error(&self) -> Option<&anyhow::Error> {
        match self {
            Self::Failed(error) => Some(error),
            Self::StartOver(_) => None,
        }
    }

    /// The halt as an error, for work that cannot start over.
    pub fn into_error(self) -> anyhow::Error {
        match self {
            Self::Failed(error) => error,
            Self::StartOver(reason) => anyhow::anyhow!("{reason}"),
        }
    }
}

/// The error that a part of an attempt has failed with, if it has.
pub fn error_of<T>(result: &Attempted<T>) -> Option<&anyhow::Error> {
    result.as_ref().err().and_then(Halt::error)
}
