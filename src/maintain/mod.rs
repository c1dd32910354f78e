//! A maintainer's tools: they read a tree and a prefix, and change the tree.

pub mod checksums;
pub mod lint;
pub mod local_patch;
pub mod names;
pub mod new_recipe;
pub mod outdated;
pub mod package_shell;
mod patch_text;
pub mod starter;
pub mod tarball;
