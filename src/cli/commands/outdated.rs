//! `outdated`: lists the packages of which upstream has a newer version.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::output::Output;
use crate::cli::session::Session;
use crate::maintain::outdated::{self, UpstreamStatus};
use crate::recipe::{Package, Tree};
use crate::source::Fetcher;
use crate::source::http::NetworkMode;
use anyhow::Result;
use serde::Serialize;

#[derive(clap::Args)]
pub struct OutdatedArgs {
    /// The packages to check [default: all]
    #[arg(add = completion::packages())]
    packages: Vec<String>,

    #[command(flatten)]
    output: Output,
}

#[derive(Serialize)]
struct OutdatedPackage<'a> {
    name: &'a str,
    version: &'a str,
    latest: String,
}

pub fn run(args: OutdatedArgs, session: &Session) -> Result<Exit> {
    let (tree, _) = session.open()?;
    let packages = named_or_enabled(&tree, &args.packages)?;

    let fetcher = Fetcher::new(&tree, NetworkMode::Any)?;
    let statuses = outdated::check_all(&tree, &packages, &fetcher.network)?;

    let mut exit = Exit::Done;
    let mut found = Vec::new();
    for (package, status) in packages.iter().zip(statuses) {
        match status {
            Ok(UpstreamStatus::HasNewer(latest)) => found.push(OutdatedPackage {
                name: &package.name,
                version: package.version(),
                latest,
            }),
            Ok(UpstreamStatus::NothingNewer | UpstreamStatus::Unversioned) => {}
            Err(error) => {
                log::warn!("{}: cannot tell: {error:#}", package.name);
                exit = Exit::Failed;
            }
        }
    }

    args.output.print_each(found, |found| {
        format!("{}: {} -> {}", found.name, found.version, found.latest)
    })?;
    Ok(exit)
}

fn named_or_enabled<'a>(tree: &'a Tree, names: &[String]) -> Result<Vec<&'a Package>> {
    if names.is_empty() {
        let packages = tree.packages.values();
        return Ok(packages.filter(|package| !package.disabled).collect());
    }
    let ids = tree.find_all(names)?;
    Ok(ids.into_iter().map(|id| &tree[id]).collect())
}
