//! The arguments for making a view.

use crate::process::Env;
use crate::recipe::{PackageId, Vars};

/// One package's build, or its package shell.
pub struct ViewRequest<'a> {
    pub id: PackageId,
    pub vars: &'a Vars,
    /// The environment of its commands.
    pub env: &'a Env,
    pub writes: ViewWrites,
}

/// What becomes of the files that are written into a view's prefix.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ViewWrites {
    /// The files are added to the package's capture.
    Captured,
    /// The view starts with a copy of the capture, and the copy is deleted with the view.
    Discarded,
}
