//! The kinds of distribution that `-D` produces.

use super::image::ImageFormat;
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
    /// A root file system as a tar archive
    Rootfs,
    /// A root file system as an initramfs
    Cpio,
    /// A root file system as a SquashFS image
    Squashfs,
    /// A root file system as an ext4 image
    Ext4,
    /// A root file system as a container image, in an OCI layout
    Oci,
    /// Headers, libraries and tools in one archive, to build for the target elsewhere
    Sdk,
    /// Each shipped package's licence texts, sources and patches
    Legal,
}

impl DistKind {
    /// Whether one result has the files of many packages, and so needs a whole build.
    pub(super) fn holds_many_packages(self) -> bool {
        !matches!(self, Self::Rpm | Self::Tar)
    }

    /// The format of a root file system. `None` for the other kinds.
    pub(super) fn image_format(self) -> Option<ImageFormat> {
        match self {
            Self::Rootfs => Some(ImageFormat::Tar),
            Self::Cpio => Some(ImageFormat::Cpio),
            Self::Squashfs => Some(ImageFormat::Squashfs),
            Self::Ext4 => Some(ImageFormat::Ext4),
            Self::Oci => Some(ImageFormat::Oci),
            Self::Minipix | Self::Rpm | Self::Tar | Self::Zipdist | Self::Sdk | Self::Legal => None,
        }
    }

    /// The tree's own recipe for this kind, which takes the place of the built-in code.
    pub fn recipe(self, tree: &Tree) -> Option<PackageId> {
        tree.packages
            .get_index_of(&names::distribution_recipe(self.name()))
    }
}
