//! Turns the variables of a loaded tree into packages. Nothing here talks to a shell.
//!
//! 1. [`declare`] makes an empty package of each name that a group lists.
//! 2. [`package_resolver`] fills in one package. Its variables come from the [`layering`], and the
//!    rest are [`derived`]. [`name_clashes`] refuses a variable that two packages would share.
//! 3. [`links`] looks up the names by which packages refer to each other.
//!
//! Later, when it is known what is to be built, [`flavours`] settles which flavours count.

pub mod declare;
mod derived;
mod flavours;
mod layering;
mod links;
mod name_clashes;
mod package_resolver;

pub use declare::{DeclaringFiles, declare_packages};
pub use links::link_packages;
pub use package_resolver::PackageResolver;
