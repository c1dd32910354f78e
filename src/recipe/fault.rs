//! Mistakes in one package's recipe.
//!
//! Loading a tree does not fail on such a mistake. The package keeps it as its [`Fault`], and only
//! a build that includes the package is affected.

use std::fmt::Display;

/// A mistake in a recipe. It reads "file: package: cause".
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{file}: {package}: {cause}")]
pub struct RecipeError {
    /// The file that declares the package, relative to the tree.
    pub file: String,
    pub package: String,
    pub cause: String,
}

impl RecipeError {
    pub fn new(file: &str, package: &str, cause: impl Display) -> Self {
        Self {
            file: file.into(),
            package: package.into(),
            cause: cause.to_string(),
        }
    }
}

/// What a fault does to a build that includes its package. The milder effect sorts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FaultEffect {
    /// The package fails when its turn comes.
    FailsPackage,
    /// The build does not start.
    RefusesBuild,
}

/// Why a package cannot be built.
#[derive(Clone, Debug)]
pub struct Fault {
    pub error: RecipeError,
    pub effect: FaultEffect,
}
