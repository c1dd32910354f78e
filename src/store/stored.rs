//! The outcome of reading a stored file, for work that goes on without it.

use super::envelope::Damaged;
use anyhow::Result;

/// A stored file's value, or why there is none.
#[derive(Debug)]
pub enum Stored<T> {
    Missing,
    /// Truncated or unreadable as its format. A build can write it again.
    Damaged,
    Present(T),
}

impl<T> Stored<T> {
    /// Takes the result of loading a file. Any error but damage stays an error.
    pub fn classify(loaded: Result<Option<T>>) -> Result<Self> {
        match loaded {
            Ok(Some(value)) => Ok(Self::Present(value)),
            Ok(None) => Ok(Self::Missing),
            Err(error) if error.is::<Damaged>() => Ok(Self::Damaged),
            Err(error) => Err(error),
        }
    }

    pub fn present(self) -> Option<T> {
        match self {
            Self::Present(value) => Some(value),
            Self::Missing | Self::Damaged => None,
        }
    }
}
