//! One job, as an engine sees it.

use crate::shell;
use serde::Serialize;

/// A job that builds one package, or only waits. `export json` prints these.
#[derive(Clone, Debug, Serialize)]
pub struct ExportedJob {
    pub name: String,
    /// The positions of earlier jobs that must succeed first.
    #[serde(skip)]
    pub after: Vec<usize>,
    /// The names of those jobs.
    pub needs: Vec<String>,
    /// Empty for a job that only waits for others.
    pub command: Vec<String>,
}

impl ExportedJob {
    pub(super) fn shell_command(&self) -> String {
        if self.command.is_empty() {
            "true".into()
        } else {
            shell::join(&self.command)
        }
    }
}
