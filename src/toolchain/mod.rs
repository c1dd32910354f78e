//! A target's compilers and other tools.
//!
//! - [`environment`] hands a package's tools and flags to the commands that build it.
//! - [`identity`] tells one installed toolchain from another, for the binary cache.
//! - [`wrappers`] puts ccache or distcc in front of the compilers.

pub mod environment;
pub mod identity;
pub mod wrappers;
