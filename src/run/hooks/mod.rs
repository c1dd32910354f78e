//! Runs a package's hooks.

pub mod callbacks;
pub mod channel;
pub mod hook_shell;
