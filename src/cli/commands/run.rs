//! `run`: becomes a program of the prefix, so that signals and the exit status are that program's.

use crate::cli::exit::Exit;
use crate::cli::session::Session;
use crate::error::usage;
use crate::maintain::{other_prefixes, run_program};
use anyhow::{Context, Result};
use clap::ValueHint;
use std::ffi::OsString;
use std::os::unix::process::CommandExt;

#[derive(clap::Args)]
pub struct RunArgs {
    /// An installed program's name or any program's path, followed by its arguments
    #[arg(
        required = true,
        trailing_var_arg = true,
        value_name = "PROGRAM",
        value_hint = ValueHint::CommandWithArguments
    )]
    command: Vec<OsString>,
}

pub fn run(args: RunArgs, session: &Session) -> Result<Exit> {
    let (tree, _) = session.open()?;
    let Some((name, arguments)) = args.command.split_first() else {
        return Err(usage("run needs a program"));
    };

    let name = name.to_string_lossy();
    let mut command = run_program::command(&tree, &name)
        .inspect_err(|_| other_prefixes::mention_if_empty(&tree))?;

    let error = command.args(arguments).exec();
    Err(error).with_context(|| format!("cannot run {name}"))
}
