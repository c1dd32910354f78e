//! `lint`: lists the mistakes in a tree.

use crate::cli::exit::Exit;
use crate::cli::output::Output;
use crate::cli::session::Session;
use crate::maintain::lint;
use anyhow::Result;

#[derive(clap::Args)]
pub struct LintArgs {
    #[command(flatten)]
    output: Output,
}

pub fn run(args: LintArgs, session: &Session) -> Result<Exit> {
    let (tree, _) = session.open()?;

    let findings = lint::check(&tree)?;
    let exit = Exit::failed_if(!findings.is_empty());
    args.output.print_each(findings, ToString::to_string)?;
    Ok(exit)
}
