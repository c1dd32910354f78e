//! The error that means exit status 2, and the wording of errors about a path.

use std::fmt::Display;
use std::path::Path;

/// The command line or the tree is wrong, and nothing was built: exit status 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct UsageError(pub String);

pub fn usage(message: impl Display) -> anyhow::Error {
    UsageError(message.to_string()).into()
}

/// Names the action and the path in an I/O error: "cannot read /a/b: Permission denied".
pub trait PathContext<T> {
    fn at(self, action: &str, path: &Path) -> anyhow::Result<T>;
}

impl<T, E: Into<anyhow::Error>> PathContext<T> for Result<T, E> {
    fn at(self, action: &str, path: &Path) -> anyhow::Result<T> {
        self.map_err(|error| {
            let message = format!("cannot {action} {}", path.display());
            error.into().context(message)
        })
    }
}
