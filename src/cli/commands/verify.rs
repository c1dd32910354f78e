//! `verify`: compares installed files with their records.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::output::Output;
use crate::cli::session::Session;
use crate::maintain::installed;
use anyhow::Result;

#[derive(clap::Args)]
pub struct VerifyArgs {
    /// The packages to check [default: all]
    #[arg(add = completion::packages())]
    packages: Vec<String>,

    #[command(flatten)]
    output: Output,
}

pub fn run(args: VerifyArgs, session: &Session) -> Result<Exit> {
    let (tree, prefix) = session.open_recorded()?;
    let names = installed::find_or_all(&tree, &prefix, &args.packages)?;

    let problems = prefix.verify(&names)?;
    let exit = Exit::failed_if(!problems.is_empty());

    args.output.print_each(problems, |found| {
        let path = found.path.display();
        format!("{}: {path}: {}", found.package, found.problem)
    })?;
    Ok(exit)
}
