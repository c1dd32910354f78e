//! `info`: shows packages' variables and dependencies.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::output::Output;
use crate::cli::session::Session;
use crate::report::package_info::PackageInfo;
use anyhow::Result;

#[derive(clap::Args)]
pub struct InfoArgs {
    /// Package names, or ALL
    #[arg(required = true, add = completion::packages())]
    packages: Vec<String>,

    #[command(flatten)]
    output: Output,
}

pub fn run(args: InfoArgs, session: &Session) -> Result<Exit> {
    let (tree, _) = session.open()?;

    let mut infos = Vec::new();
    for id in tree.find_all(&args.packages)? {
        infos.push(PackageInfo::of(&tree, id)?);
    }

    args.output.print(&infos, |infos| {
        let paragraphs: Vec<String> = infos.iter().map(PackageInfo::text).collect();
        paragraphs.join("\n")
    })?;
    Ok(Exit::Done)
}
