//! One mistake that `lint` has found.

use crate::recipe::Package;
use serde::Serialize;
use std::fmt::{self, Display};

/// A mistake and its place. The order of the fields is the order in which findings are listed.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Finding {
    /// Relative to the tree.
    pub file: String,
    /// Counted from 1.
    pub line: Option<usize>,
    pub kind: FindingKind,
    pub message: String,
}

/// What a finding is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum FindingKind {
    Variable,
    /// A hook, or a file that holds hooks.
    Hook,
    Patch,
    Digest,
    Recipe,
}

impl Finding {
    pub(super) fn in_file(file: &str, kind: FindingKind, message: String) -> Self {
        Self {
            file: file.into(),
            line: None,
            kind,
            message,
        }
    }

    pub(super) fn in_package(package: &Package, kind: FindingKind, cause: impl Display) -> Self {
        Self::in_file(&package.file, kind, format!("{}: {cause}", package.name))
    }
}

impl Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}:{line}: {}", self.file, self.message),
            None => write!(f, "{}: {}", self.file, self.message),
        }
    }
}
