//! `completions`: prints the code that makes a shell ask this program for completions.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::process;
use crate::report::console;
use anyhow::{Context, Result};
use clap_complete::env::Shells;

const PROGRAM: &str = "crossmill";

#[derive(clap::Args)]
pub struct CompletionsArgs {
    /// bash, elvish, fish or zsh
    #[arg(value_parser = ["bash", "elvish", "fish", "zsh"])]
    shell: String,
}

pub fn run(args: CompletionsArgs) -> Result<Exit> {
    let shells = Shells::builtins();
    let completer = shells.completer(&args.shell).context("no such shell")?;
    let own_path = process::own_path()?;

    let mut code = Vec::new();
    completer.write_registration(completion::VARIABLE, PROGRAM, PROGRAM, &own_path, &mut code)?;
    console::out(code);
    Ok(Exit::Done)
}
