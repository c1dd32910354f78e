//! `owner`: says which packages installed some paths.

use crate::cli::exit::Exit;
use crate::cli::output::Output;
use crate::cli::session::Session;
use crate::maintain::owner_lookup::{self, PathOwnership};
use anyhow::Result;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct OwnerArgs {
    /// Paths: absolute, on this machine or on the target, or relative to the current directory or
    /// the prefix
    #[arg(required = true)]
    paths: Vec<PathBuf>,

    #[command(flatten)]
    output: Output,
}

pub fn run(args: OwnerArgs, session: &Session) -> Result<Exit> {
    let (tree, prefix) = session.open_recorded()?;

    let mut answers = Vec::new();
    for path in &args.paths {
        answers.push(owner_lookup::look_up(&tree, &prefix, path)?);
    }

    let is_any_unowned = answers.iter().any(|answer| answer.owners.is_empty());
    args.output.print_each(answers, line)?;
    Ok(Exit::failed_if(is_any_unowned))
}

fn line(answer: &PathOwnership) -> String {
    if answer.owners.is_empty() {
        format!("{}: no package owns it", answer.path)
    } else {
        format!("{}: {}", answer.path, answer.owners.join(" "))
    }
}
