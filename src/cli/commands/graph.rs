//! `graph`: prints the dependency graph.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::output::Output;
use crate::cli::session::Session;
use crate::recipe::{PackageId, Tree};
use crate::report::dependency_graph;
use anyhow::Result;
use serde_json::json;

#[derive(clap::Args)]
pub struct GraphArgs {
    /// Show only these packages or groups, and their dependencies
    #[arg(add = completion::packages())]
    packages: Vec<String>,

    #[command(flatten)]
    output: Output,
}

pub fn run(args: GraphArgs, session: &Session) -> Result<Exit> {
    let (tree, _) = session.open()?;

    let roots = if args.packages.is_empty() {
        tree.ids().collect()
    } else {
        find_packages_or_groups(&tree, &args.packages)?
    };
    let ids = tree.with_dependencies(roots);

    let nodes: Vec<&String> = ids.iter().map(|&id| &tree[id].name).collect();
    let as_json = json!({ "nodes": nodes, "edges": dependency_graph::edges(&tree, &ids) });
    args.output
        .print(&as_json, |_| dependency_graph::dot(&tree, &ids))?;
    Ok(Exit::Done)
}

/// A group stands for its members, unless a package has the same name.
fn find_packages_or_groups(tree: &Tree, lists: &[String]) -> Result<Vec<PackageId>> {
    let mut names = Vec::new();
    for word in lists.iter().flat_map(|list| list.split(',')) {
        match tree.groups.get(word) {
            Some(group) if !tree.packages.contains_key(word) => {
                names.extend(group.members.iter().cloned());
            }
            _ => names.push(word.to_owned()),
        }
    }
    tree.find_all(&names)
}
