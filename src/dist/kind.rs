//! The kinds of distribution that `-D` produces.

use crate::compat::names;
use crate::named::Named;
use crate::recipe::{PackageId, Tree};

/// What `-D` produces, in the order in which they are made.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    clap::ValueEnum,
    strum::IntoStaticStr,
    strum::VariantArray,
)]
#[strum(serialize_all = "lowercase")]
pub enum DistKind {
    /// A directory with only what the programs need to run
    Minipix,
    /// One RPM for each package
    Rpm,
    /// One ROCK Linux binary package for each package
    Tar,
    /// One ZIP archive of everything for the target; implies minipix
    Zipdist,
}

impl DistKind {
    /// Whether one result has the files of many packages, and so needs a whole build.
    pub(super) fn holds_many_packages(self) -> bool {
        matches!(self, Self::Minipix | Self::Zipdist)
    }

    /// The tree's own recipe for this kind, which takes the place of the built-in code.
    pub fn recipe(self, tree: &Tree) -> Option<PackageId> {
        tree.packages
            .get_index_of(&names::distribution_recipe(self.name()))
    }
}
