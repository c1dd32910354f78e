//! `need-rebuild`: lists the installed packages that are out of date.

use crate::cli::exit::Exit;
use crate::cli::output::Output;
use crate::cli::session::Session;
use crate::maintain::stale_packages;
use anyhow::Result;

#[derive(clap::Args)]
pub struct NeedRebuildArgs {
    #[command(flatten)]
    output: Output,
}

pub fn run(args: NeedRebuildArgs, session: &Session) -> Result<Exit> {
    let (tree, prefix) = session.open_recorded()?;

    let stale = stale_packages::find(&tree, &prefix)?;
    args.output.print_each(stale, |package| {
        format!("{}: {}", package.name, package.reason)
    })?;
    Ok(Exit::Done)
}
