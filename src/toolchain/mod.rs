//! A target's compilers and other tools.

pub mod wrappers;
