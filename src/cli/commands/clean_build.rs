//! `clean-build`: removes packages' source and build directories.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::session::Session;
use crate::run::{CleanBuildOptions, PrefixLock, clean_package};
use crate::state::StatusChecker;
use anyhow::Result;

#[derive(clap::Args)]
pub struct CleanBuildArgs {
    /// Package names, or ALL
    #[arg(required = true, add = completion::packages())]
    packages: Vec<String>,

    /// Also remove their downloads
    #[arg(long)]
    download: bool,

    /// Also remove their staged files
    #[arg(long, alias = "dest-dir")]
    destdir: bool,

    /// Also remove both their downloads and their staged files
    #[arg(long)]
    all: bool,
}

pub fn run(args: CleanBuildArgs, session: &Session) -> Result<Exit> {
    let (tree, prefix) = session.open_recorded()?;
    let checker = StatusChecker::new(&tree, &prefix);
    let ids = tree.find_all(&args.packages)?;

    let options = CleanBuildOptions {
        downloads: args.download || args.all,
        stage: args.destdir || args.all,
    };

    let _lock = PrefixLock::acquire(&tree, &prefix)?;
    for id in ids {
        clean_package(&tree, &checker, id, options)?;
    }
    Ok(Exit::Done)
}
