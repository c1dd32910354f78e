//! `why`: shows a chain of dependencies from one package to another.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::output::Output;
use crate::cli::session::Session;
use crate::report::dependency_graph;
use anyhow::Result;

#[derive(clap::Args)]
pub struct WhyArgs {
    /// The package that needs the other
    #[arg(add = completion::packages())]
    package: String,

    /// The package that is needed
    #[arg(add = completion::packages())]
    dependency: String,

    #[command(flatten)]
    output: Output,
}

pub fn run(args: WhyArgs, session: &Session) -> Result<Exit> {
    let (tree, _) = session.open()?;
    let package = tree.find(&args.package)?;
    let dependency = tree.find(&args.dependency)?;

    let ids = dependency_graph::why(&tree, package, dependency).unwrap_or_default();
    let chain: Vec<&str> = ids.iter().map(|&id| tree[id].name.as_str()).collect();

    args.output.print(&chain, |chain| {
        if chain.is_empty() {
            format!("{} does not need {}\n", args.package, args.dependency)
        } else {
            chain.join(" -> ") + "\n"
        }
    })?;
    Ok(Exit::failed_if(chain.is_empty()))
}
