//! `files`: lists the files that a package installed.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::output::Output;
use crate::cli::session::Session;
use crate::maintain::installed;
use anyhow::Result;

#[derive(clap::Args)]
pub struct FilesArgs {
    /// The package's name
    #[arg(add = completion::packages())]
    package: String,

    #[command(flatten)]
    output: Output,
}

pub fn run(args: FilesArgs, session: &Session) -> Result<Exit> {
    let (tree, prefix) = session.open_recorded()?;

    let mut files = Vec::new();
    for name in installed::find(&tree, &prefix, &[args.package])? {
        for path in installed::files(&prefix, &name)? {
            files.push(path.display().to_string());
        }
    }

    args.output.print_each(files, String::clone)?;
    Ok(Exit::Done)
}
