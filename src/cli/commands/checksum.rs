//! `checksum`: writes the digests of packages' sources into their recipes.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::session::{NetworkFlag, Session};
use crate::maintain::checksums;
use crate::report::console;
use crate::source::Fetcher;
use crate::stop;
use anyhow::Result;

#[derive(clap::Args)]
pub struct ChecksumArgs {
    /// Package names, or ALL
    #[arg(required = true, add = completion::packages())]
    packages: Vec<String>,

    #[command(flatten)]
    fetching: NetworkFlag,
}

pub fn run(args: ChecksumArgs, session: &Session) -> Result<Exit> {
    let (tree, _) = session.open()?;
    let fetcher = Fetcher::new(&tree, args.fetching.network_mode())?;

    let mut exit = Exit::Done;
    for id in tree.find_all(&args.packages)? {
        let package = &tree[id];
        let name = &package.name;

        match checksums::update(&tree, &fetcher, package) {
            Ok(Some(file)) => console::out_line(format_args!("{name}: updated {}", file.display())),
            Ok(None) => log::info!("{name}: nothing to change"),
            Err(error) => {
                stop::checkpoint()?;
                log::error!("{}: {name}: {error:#}", package.file);
                exit = Exit::Failed;
            }
        }
    }
    Ok(exit)
}
