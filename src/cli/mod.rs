//! Arguments in, exit status out. What a command does is decided in the layers below.
//!
//! [`main`] passes the command line through `pre_pass`, and clap parses what is left into the types
//! of `arguments`. The options of every command become a `session`, which opens the tree. Then the
//! command's own file in `commands` runs, prints through `output`, and returns an `exit` status.
//! `build` and `install` share `build_flags`, and hand their request on through `start_build`.
//! `markdown` turns the same definitions into the manual's page of commands.

mod arguments;
mod build_flags;
mod commands;
mod completion;
mod entry;
mod exit;
mod markdown;
mod output;
mod pre_pass;
mod session;
mod start_build;

pub use entry::main;
