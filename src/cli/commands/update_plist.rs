//! `update-plist`: writes packages' packing lists.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::session::Session;
use crate::maintain::update_plist;
use crate::report::console;
use anyhow::Result;

#[derive(clap::Args)]
pub struct UpdatePlistArgs {
    /// Installed packages, or ALL
    #[arg(required = true, add = completion::packages())]
    packages: Vec<String>,
}

pub fn run(args: UpdatePlistArgs, session: &Session) -> Result<Exit> {
    let (tree, prefix) = session.open_recorded()?;
    let means_all_installed = args.packages == ["ALL"];

    for id in tree.find_all(&args.packages)? {
        let package = &tree[id];
        if means_all_installed && !prefix.has(&package.name) {
            continue;
        }
        let path = update_plist::write(&tree, &prefix, package)?;
        console::out_line(path.display());
    }
    Ok(Exit::Done)
}
