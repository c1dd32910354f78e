//! `tarball`: packs what is needed to report a package's failure.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::session::Session;
use crate::maintain::tarball;
use crate::report::console;
use anyhow::Result;

#[derive(clap::Args)]
pub struct TarballArgs {
    /// The package's name
    #[arg(add = completion::packages())]
    package: String,
}

pub fn run(args: TarballArgs, session: &Session) -> Result<Exit> {
    let (tree, _) = session.open()?;
    let package = &tree[tree.find(&args.package)?];

    let path = tarball::write(&tree, package)?;
    console::out_line(path.display());
    Ok(Exit::Done)
}
