//! `list`: one line for each package that the tree or the prefix has.

use crate::cli::exit::Exit;
use crate::cli::output::Output;
use crate::cli::session::Session;
use crate::report::listing;
use anyhow::Result;
use std::collections::BTreeSet;

#[derive(clap::Args)]
pub struct ListArgs {
    /// List only installed packages
    #[arg(long, alias = "installed-only")]
    installed: bool,

    #[command(flatten)]
    output: Output,
}

pub fn run(args: ListArgs, session: &Session) -> Result<Exit> {
    let (tree, prefix) = session.open_recorded()?;

    let mut names: BTreeSet<String> = tree.names().map(String::from).collect();
    names.extend(prefix.installed_names()?);

    let mut rows = listing::describe(&tree, &prefix, names)?;
    if args.installed {
        rows.retain(|row| row.state.is_installed());
    }

    let name_width = rows.iter().map(|row| row.name.len()).max().unwrap_or(0);
    let version_width = rows.iter().map(|row| row.version.len()).max().unwrap_or(0);
    args.output.print_each(rows, |row| {
        format!(
            "{:name_width$}  {:version_width$}  {}",
            row.name,
            row.version,
            row.state_text()
        )
    })?;
    Ok(Exit::Done)
}
