//! crossmill builds a tree of shell recipes into a prefix, for the host or a cross target.
//!
//! The interface that stays the same from release to release is the command line, [`main`], and the files that
//! the documentation describes. The modules are public for the project's own tests, benchmarks and fuzz targets.

mod cli;
#[doc(hidden)]
pub mod dist;
#[doc(hidden)]
pub mod install_dsl;
mod maintain;
#[doc(hidden)]
pub mod plan;
#[doc(hidden)]
pub mod prefix;
#[doc(hidden)]
pub mod recipe;
#[doc(hidden)]
pub mod report;
#[doc(hidden)]
pub mod run;
#[doc(hidden)]
pub mod source;
#[doc(hidden)]
pub mod state;
mod steps;
#[doc(hidden)]
pub mod sys;

pub use cli::main;
