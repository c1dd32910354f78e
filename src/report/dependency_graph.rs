//! The dependency graph: as DOT, and as the chain by which one package needs another.

use crate::graph::shortest_path;
use crate::named::Named;
use crate::recipe::package::DependencyKind;
use crate::recipe::relation::RelationKind;
use crate::recipe::{Package, PackageId, Tree};
use serde::Serialize;

/// The kind of edge that is drawn solid and without a label.
const RUN_DEPENDENCY: &str = "depends";

/// A dependency or another relation between two packages, as `graph --json` gives it.
#[derive(Serialize)]
pub struct Edge<'a> {
    pub from: &'a str,
    pub to: &'a str,
    pub kind: &'static str,
}

/// The edges that start at these packages.
pub fn edges<'a>(tree: &'a Tree, ids: &[PackageId]) -> Vec<Edge<'a>> {
    let mut edges = Vec::new();
    for &id in ids {
        let package = &tree[id];
        let from = &package.name;

        for &(dependency, need) in &package.needs {
            let to = &tree[dependency].name;
            let kind = dependency_label(need);
            edges.push(Edge { from, to, kind });
        }

        for relation in &package.relations {
            // Skip dependencies, which have their edges already, and groups, which are not
            // packages.
            if !relation.kind.is_dependency() && relation.kind != RelationKind::Group {
                let to = &relation.name;
                let kind = relation.kind.name();
                edges.push(Edge { from, to, kind });
            }
        }
    }
    edges
}

fn dependency_label(kind: DependencyKind) -> &'static str {
    match kind {
        DependencyKind::Run => RUN_DEPENDENCY,
        DependencyKind::Build => "make",
        DependencyKind::Test => "test",
    }
}

/// These packages and their edges, in Graphviz's language.
pub fn dot(tree: &Tree, ids: &[PackageId]) -> String {
    let mut text = String::from("digraph packages {\n  rankdir=LR;\n  node [shape=box];\n");
    for &id in ids {
        text += &dot_node(&tree[id]);
    }
    for edge in edges(tree, ids) {
        text += &dot_edge(&edge);
    }
    text + "}\n"
}

fn dot_node(package: &Package) -> String {
    let name = dot_string(&package.name);
    let label = format!("{}\n{}", package.name, package.version());
    let label = dot_string(label.trim_end());

    if package.disabled {
        format!("  {name} [label={label}, style=dotted];\n")
    } else {
        format!("  {name} [label={label}];\n")
    }
}

fn dot_edge(edge: &Edge) -> String {
    let from = dot_string(edge.from);
    let to = dot_string(edge.to);
    match edge.kind {
        RUN_DEPENDENCY => format!("  {from} -> {to};\n"),
        kind => format!("  {from} -> {to} [style=dashed, label={kind}];\n"),
    }
}

fn dot_string(text: &str) -> String {
    let escaped = text
        .replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('\n', "\\n");
    format!("\"{escaped}\"")
}

/// A shortest chain of dependencies from `dependant` to `dependency`, both included.
pub fn why(tree: &Tree, dependant: PackageId, dependency: PackageId) -> Option<Vec<PackageId>> {
    shortest_path(dependant, dependency, |id| tree[id].needed())
}
