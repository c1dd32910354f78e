//! Words libgit2's errors for users.

use anyhow::anyhow;

/// The error without the class and code that libgit2 appends to it.
pub fn message_only(error: git2::Error) -> anyhow::Error {
    anyhow!("{}", error.message())
}
