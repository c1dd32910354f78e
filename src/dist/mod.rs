//! Distributions: what `-D` and `sbom` make of a prefix, for use on other machines.
//!
//! Each kind has one file. [`rpm`] and [`rock`] write an archive for each package, whereas [`zip`]
//! and [`minipix`] gather the files of many, which [`target_files`] selects. `relocate` makes those
//! work anywhere. [`sbom`] describes the packages.
//! All read the prefix's records, and none looks at a build directory.

pub mod minipix;
mod relocate;
pub mod rock;
pub mod rpm;
pub mod sbom;
mod target_files;
mod timestamp;
pub mod zip;

pub use target_files::Distribution;
