//! What a check on a staged package is given, and what it returns.

use crate::prefix::stage::Stage;
use crate::recipe::{Package, Tree};
use anyhow::Result;

/// A check on a staged package. An error means that the check itself could not be made.
pub type StageCheck = fn(&StagedFiles) -> Result<Option<StageFinding>>;

/// A package whose files are staged, and not yet merged.
pub struct StagedFiles<'a> {
    pub tree: &'a Tree,
    pub package: &'a Package,
    /// `DESTDIR` first, then `DESTDIR_HOST`.
    pub stages: &'a [Stage],
}

/// Something that is wrong with a package's staged files.
#[derive(Debug)]
pub struct StageFinding {
    /// Reads on from the package's name.
    pub message: String,
    /// With `--strict`, it keeps the package out of the prefix. Otherwise it is a warning.
    pub is_error_if_strict: bool,
}
