//! crossmill builds a tree of shell recipes into a prefix, for the host or a cross target.
//!
//! The interface that stays the same from release to release is the command line, [`main`], and the files that
//! the documentation describes. The modules are public for the project's own tests, benchmarks and fuzz targets.

#[doc(hidden)]
pub mod archive;
#[doc(hidden)]
pub mod cache;
#[doc(hidden)]
pub mod checks;
mod cli;
#[doc(hidden)]
pub mod compat;
#[doc(hidden)]
pub mod digest;
#[doc(hidden)]
pub mod dist;
mod edit_loop;
#[doc(hidden)]
pub mod error;
#[doc(hidden)]
pub mod export;
#[doc(hidden)]
pub mod fingerprint;
#[doc(hidden)]
pub mod fs;
#[doc(hidden)]
pub mod graph;
#[doc(hidden)]
pub mod install_dsl;
#[doc(hidden)]
pub mod isolate;
mod maintain;
#[doc(hidden)]
pub mod named;
#[doc(hidden)]
pub mod object_file;
#[doc(hidden)]
pub mod parallel;
#[doc(hidden)]
pub mod plan;
#[doc(hidden)]
pub mod prefix;
#[doc(hidden)]
pub mod process;
#[doc(hidden)]
pub mod recipe;
mod relocate;
#[doc(hidden)]
pub mod report;
#[doc(hidden)]
pub mod run;
#[doc(hidden)]
pub mod shell;
#[doc(hidden)]
pub mod source;
#[doc(hidden)]
pub mod spelling;
#[doc(hidden)]
pub mod state;
mod steps;
#[doc(hidden)]
pub mod stop;
#[doc(hidden)]
pub mod store;
#[doc(hidden)]
pub mod sync;
#[doc(hidden)]
pub mod target_layout;
#[doc(hidden)]
pub mod text;
#[doc(hidden)]
pub mod time;
#[doc(hidden)]
pub mod toolchain;
#[doc(hidden)]
pub mod urls;

pub use cli::main;
