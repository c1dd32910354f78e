//! The language of `INSTALL_FILES` and `INSTALL_FILES_V2`: a list of specs such as `@vim=bin/vi`,
//! each of which is one operation on files.
//!
//! [`mod@parse`] turns a list into the types of [`spec`], with [`word_parser`] for the two sides of
//! each `=`. [`expand`] evaluates the `%[…]` expressions and `%<…>` globs in those words, and
//! [`apply`] carries out the operations. [`owners`] notes the files' owners on the target.

mod apply;
mod error;
mod expand;
mod owners;
mod parse;
mod spec;
mod word_parser;

pub use apply::{InstallOptions, Installer};
pub use parse::{SpecSyntax, parse};
pub use spec::Spec;
