//! Distributions: what `-D` and `sbom` make of a prefix, for use on other machines.
//!
//! The [`Distributor`] makes the kinds that a build asks for, and each `kind` has one file. [`rpm`]
//! and `rock` write an archive for each package, whereas `zip` and `minipix` gather the files of
//! many, which `target_files` selects. `movable` makes those files work anywhere.
//! [`sbom`] describes the packages.
//! All read the prefix's records, and none looks at a build directory.

mod distributor;
mod kind;
mod minipix;
mod movable;
mod rock;
pub mod rpm;
pub mod sbom;
mod target_files;
mod timestamp;
mod zip;

pub use distributor::Distributor;
pub use kind::DistKind;
