//! The parts of the POSIX shell's language that crossmill writes and reads itself.
//!
//! `quoting` writes words, `names` knows what a variable may be called, and `assignment` writes
//! `NAME=value` lines and reads them back. [`pattern`] matches and expands globs. [`script`] splits
//! a script into tokens and finds its functions. Nothing here starts a shell.

mod assignment;
mod names;
pub mod pattern;
mod quoting;
pub mod script;

pub use self::assignment::{Assignment, assign, assignments, export};
pub use self::names::{is_name, to_name};
pub use self::quoting::{join, quote, quote_path};
