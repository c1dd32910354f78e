//! The dependency graph: as DOT, and as the chain by which one package needs another.

use crate::recipe::package::DependencyKind;
use crate::recipe::relation::RelationKind;
use crate::recipe::{PackageId, Tree};
use indexmap::IndexMap;
use serde::Serialize;
use std::fmt::Write;

#[derive(Serialize)]
pub struct Edge<'a> {
    pub from: &'a str,
    pub to: &'a str,
    pub kind: &'static str,
}

pub fn edges<'a>(tree: &'a Tree, ids: &[PackageId]) -> Vec<Edge<'a>> {
    let mut edges = Vec::new();
    for package in ids.iter().map(|id| &tree[*id]) {
        for &(other, need) in &package.needs {
            let kind = match need {
                DependencyKind::Run => "depends",
                DependencyKind::Build => "make",
                DependencyKind::Test => "test",
            };
            edges.push(Edge {
                from: &package.name,
                to: &tree[other].name,
                kind,
            });
        }
        let others = package.relations.iter().filter(|relation| {
            !matches!(relation.kind, RelationKind::Depends | RelationKind::Group)
        });
        edges.extend(others.map(|relation| Edge {
            from: &package.name,
            to: &relation.name,
            kind: relation.kind.name(),
        }));
    }
    edges
}

pub fn dot(tree: &Tree, ids: &[PackageId]) -> String {
    let quote = |text: &str| {
        format!(
            "\"{}\"",
            text.replace('\\', "\\\\")
                .replace('"', "\\\"")
                .replace('\n', "\\n")
        )
    };
    let mut out = String::from("digraph packages {\n  rankdir=LR;\n  node [shape=box];\n");
    for package in ids.iter().map(|id| &tree[*id]) {
        let label = format!("{}\n{}", package.name, package.version());
        let style = if package.disabled {
            ", style=dotted"
        } else {
            ""
        };
        let _ = writeln!(
            out,
            "  {} [label={}{style}];",
            quote(&package.name),
            quote(label.trim_end())
        );
    }
    for Edge { from, to, kind } in edges(tree, ids) {
        let style = if kind == "depends" {
            String::new()
        } else {
            format!(" [style=dashed, label={kind}]")
        };
        let _ = writeln!(out, "  {} -> {}{style};", quote(from), quote(to));
    }
    out + "}\n"
}

/// A shortest chain of dependencies from `user` to `needed`, both included.
pub fn why(tree: &Tree, user: PackageId, needed: PackageId) -> Option<Vec<PackageId>> {
    let (mut came_from, mut next) = (IndexMap::from([(user, None)]), 0);
    while let Some((&id, _)) = came_from.get_index(next) {
        for other in tree[id].needed() {
            came_from.entry(other).or_insert(Some(id));
        }
        next += 1;
    }
    came_from.get(&needed)?;
    let mut chain: Vec<PackageId> =
        std::iter::successors(Some(needed), |id| came_from[id]).collect();
    chain.reverse();
    Some(chain)
}
