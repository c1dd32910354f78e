//! crossmill builds a tree of shell recipes into a prefix, for the host or a cross target.
//!
//! The Rust interface is [`main`] alone. It stays the same from release to release, as do the
//! command line and the files that the documentation describes.

mod archive;
mod cache;
mod checks;
mod cli;
mod compat;
mod digest;
mod dist;
mod edit_loop;
mod error;
mod export;
mod fingerprint;
mod fs;
mod graph;
mod install_dsl;
#[doc(hidden)]
pub mod internals;
mod isolate;
mod maintain;
mod named;
mod object_file;
mod parallel;
mod plan;
mod prefix;
mod process;
mod recipe;
mod relocate;
mod report;
mod run;
mod shell;
mod source;
mod spelling;
mod state;
mod steps;
mod stop;
mod store;
mod sync;
mod target_layout;
mod text;
mod time;
mod toolchain;
mod triplet;
mod urls;

pub use cli::main;
