//! `rdeps`: lists what depends on packages.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::output::Output;
use crate::cli::session::Session;
use anyhow::Result;

#[derive(clap::Args)]
pub struct RdepsArgs {
    /// Package names
    #[arg(required = true, add = completion::packages())]
    packages: Vec<String>,

    /// List only installed packages
    #[arg(long)]
    installed_only: bool,

    #[command(flatten)]
    output: Output,
}

pub fn run(args: RdepsArgs, session: &Session) -> Result<Exit> {
    let (tree, prefix) = if args.installed_only {
        session.open_recorded()?
    } else {
        session.open()?
    };

    let dependants = tree.dependants(&tree.find_all(&args.packages)?);
    let mut names: Vec<&String> = dependants.iter().map(|&id| &tree[id].name).collect();
    if args.installed_only {
        names.retain(|name| prefix.has(name));
    }

    args.output.print_each(names, ToString::to_string)?;
    Ok(Exit::Done)
}
