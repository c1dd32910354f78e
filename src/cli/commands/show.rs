//! `show`: all that is known of some packages.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::output::Output;
use crate::cli::session::Session;
use crate::report::listing;
use anyhow::Result;

#[derive(clap::Args)]
pub struct ShowArgs {
    /// Package names
    #[arg(required = true, add = completion::packages())]
    packages: Vec<String>,

    #[command(flatten)]
    output: Output,
}

pub fn run(args: ShowArgs, session: &Session) -> Result<Exit> {
    let (tree, prefix) = session.open_recorded()?;

    let mut names = Vec::new();
    for name in args.packages.iter().flat_map(|list| list.split(',')) {
        // An installed package may have lost its recipe. Any other must have one.
        if !prefix.has(name) {
            tree.find(name)?;
        }
        names.push(name.to_owned());
    }

    let rows = listing::describe(&tree, &prefix, names)?;
    args.output.print(&rows, |rows| {
        let paragraphs: Vec<String> = rows.iter().map(|row| row.details()).collect();
        paragraphs.join("\n")
    })?;
    Ok(Exit::Done)
}
