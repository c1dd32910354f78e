//! What every test is given.
//!
//! A test describes a [`Tree`] (`tree`, `recipes`, `checkout`), runs the real program in it
//! (`commands`), and asserts on the [`Outcome`]. `server` and `archive` supply sources, `snapshot`
//! compares prefixes, and `machine` says what this machine lacks.

pub mod archive;
pub mod c_project;
pub mod checkout;
mod commands;
mod files;
pub mod library_project;
mod machine;
mod outcome;
mod random;
mod recipes;
mod recorder;
pub mod server;
mod snapshot;
mod tree;

pub use files::{files_below, has_debug_sections, sha256};
pub(crate) use machine::needs;
pub use machine::{
    DEAD, PROGRAM, PROJECT, has, is_alive, is_root, lacks_namespaces, skip, wait_until,
};
pub use outcome::Outcome;
pub use random::Random;
pub use recipes::{STEPS, one_line_patch, quote};
pub use snapshot::snapshot;
pub use tree::Tree;
