//! `edit`: opens a package's recipe in the user's editor.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::session::Session;
use crate::maintain::editor;
use crate::recipe::formats;
use anyhow::Result;

#[derive(clap::Args)]
pub struct EditArgs {
    /// The package's name
    #[arg(add = completion::packages())]
    package: String,
}

pub fn run(args: EditArgs, session: &Session) -> Result<Exit> {
    let (tree, _) = session.open()?;
    let package = &tree[tree.find(&args.package)?];

    let status = editor::open(&formats::main_file(&tree, package), &session.env)?;
    Ok(Exit::failed_if(!status.success()))
}
