//! The ways in which `patch` can succeed without doing just what a patch says.

use std::fmt::{self, Display};

/// A reason to doubt a patch's result. Each `patch_line` counts from 1.
pub enum PatchDoubt {
    /// Some of the hunk's context did not match, so it may have landed in the wrong place.
    Fuzz { hunk: String, file: String },
    /// The patch creates a file that already exists.
    AlreadyExists { file: String },
    /// The patch deletes or empties a file that is already gone or empty.
    AlreadyGone { file: String },
    /// Changes that follow a hunk whose line counts are too small, or text between two hunks.
    Skipped { patch_line: usize },
    /// `Binary files … differ`.
    Binary { patch_line: usize },
    /// `Only in …`, from a `diff -r` without `-N`.
    WithoutContent { patch_line: usize },
}

impl Display for PatchDoubt {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Fuzz { hunk, file } => write!(f, "hunk {hunk} of {file} needed fuzz"),
            Self::AlreadyExists { file } => write!(f, "it creates {file}, which already exists"),
            Self::AlreadyGone { file } => write!(f, "it removes {file}, which is gone or empty"),
            Self::Skipped { patch_line } => write!(
                f,
                "the change at its line {patch_line} is in no file's hunks and was skipped"
            ),
            Self::Binary { patch_line } => {
                write!(f, "the binary file at its line {patch_line} was skipped")
            }
            Self::WithoutContent { patch_line } => write!(
                f,
                "the file that its line {patch_line} finds on one side only was skipped"
            ),
        }
    }
}
