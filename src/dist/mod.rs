//! Distributions: what `-D` and `sbom` make of a prefix, for use on other machines.
//!
//! The [`Distributor`] makes the kinds that a build asks for, and each `kind` has one file. [`rpm`]
//! and `rock` write an archive for each package, whereas `zip` and `minipix` gather the files of
//! many, which `target_files` selects. `movable` makes those files work anywhere.
//! [`image`] makes root file systems, and `sdk` an archive to build against them with.
//! [`sbom`] describes the packages and `legal` collects their sources, both from their `provenance`.
//! `compiler` finds a compiler's C library and run-time libraries.
//! All read the prefix's records, and none looks at a build directory.

mod compiler;
mod distributor;
pub mod image;
mod kind;
mod legal;
mod minipix;
mod movable;
mod provenance;
mod rock;
pub mod rpm;
pub mod sbom;
mod sdk;
mod target_files;
mod timestamp;
mod unflushed;
mod zip;

pub use distributor::{Distributor, check_request};
pub use kind::DistKind;
