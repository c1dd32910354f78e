//! The kinds of distribution that `-D` produces.

pub use crate::dist::DistKind;
