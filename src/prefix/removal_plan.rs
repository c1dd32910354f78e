//! Works out, from the records alone, which packages can or must be removed.

use super::record::RecordHeader;
use super::records::Prefix;
use crate::graph;
use crate::recipe::package::DependencyKind;
use anyhow::Result;
use indexmap::IndexMap;
use std::collections::{HashMap, HashSet};
use std::fmt;
use std::sync::Arc;

type InstalledHeaders = IndexMap<String, Arc<RecordHeader>>;

/// A package that a removal takes out.
pub struct PlannedRemoval {
    pub package: String,
    pub reason: RemovalReason,
}

pub enum RemovalReason {
    Requested,
    /// It cannot run without the named package, which is removed too.
    DependsOn(String),
    /// It was installed as a dependency, and every package that needed it is removed.
    Orphaned,
}

impl fmt::Display for RemovalReason {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Requested => formatter.write_str("asked for"),
            Self::DependsOn(name) => write!(formatter, "depends on {name}"),
            Self::Orphaned => formatter.write_str("no longer needed"),
        }
    }
}

impl Prefix {
    /// The packages to remove along with `names`: their run-time dependants, and then the automatic
    /// dependencies that nothing else needs. Dependants come first.
    pub fn plan_removal(&self, names: &[String]) -> Result<Vec<PlannedRemoval>> {
        Ok(plan_removal(&self.headers()?, names))
    }

    /// The automatic packages that nothing needs in order to run.
    pub fn build_only(&self) -> Result<Vec<String>> {
        let headers = self.headers()?;

        let manual = headers.values().filter(|header| header.manual);
        let needed = graph::reachable(manual.map(|header| header.name.as_str()), |name| {
            let installed = headers.get(name).into_iter();
            installed.flat_map(|header| runtime_dependencies(header))
        });

        let unneeded = headers
            .keys()
            .filter(|name| !needed.contains(name.as_str()));
        Ok(unneeded.cloned().collect())
    }
}

fn plan_removal(headers: &InstalledHeaders, names: &[String]) -> Vec<PlannedRemoval> {
    let mut going = with_dependants(headers, names);
    while let Some(orphan) = next_orphan(headers, &going) {
        going.insert(orphan, RemovalReason::Orphaned);
    }

    let planned = going.into_iter().map(|(package, reason)| PlannedRemoval {
        package: package.into(),
        reason,
    });
    planned.collect()
}

/// `names` and all that needs them to run, the furthest first.
fn with_dependants<'a>(
    headers: &'a InstalledHeaders,
    names: &'a [String],
) -> IndexMap<&'a str, RemovalReason> {
    let mut dependants: HashMap<&str, Vec<&str>> = HashMap::new();
    for header in headers.values() {
        for dependency in runtime_dependencies(header) {
            dependants.entry(dependency).or_default().push(&header.name);
        }
    }

    let reached = graph::breadth_first(names.iter().map(String::as_str), |name| {
        dependants.get(name).cloned().unwrap_or_default()
    });

    let mut going = IndexMap::new();
    for (name, reached_from) in reached.into_iter().rev() {
        let reason = match reached_from {
            Some(dependency) => RemovalReason::DependsOn(dependency.into()),
            None => RemovalReason::Requested,
        };
        going.insert(name, reason);
    }
    going
}

/// The first automatic dependency of a removed package that no remaining package was built with.
fn next_orphan<'a>(
    headers: &'a InstalledHeaders,
    going: &IndexMap<&str, RemovalReason>,
) -> Option<&'a str> {
    let stays = |header: &RecordHeader| !going.contains_key(header.name.as_str());
    let still_needed: HashSet<&str> = headers
        .values()
        .filter(|header| stays(header))
        .flat_map(|header| &header.built_with)
        .map(|dependency| dependency.name.as_str())
        .collect();

    for leaving in going.keys().filter_map(|name| headers.get(*name)) {
        for dependency in &leaving.built_with {
            if let Some(header) = headers.get(&dependency.name)
                && !header.manual
                && stays(header)
                && !still_needed.contains(header.name.as_str())
            {
                return Some(&header.name);
            }
        }
    }
    None
}

fn runtime_dependencies(header: &RecordHeader) -> impl Iterator<Item = &str> {
    header
        .built_with
        .iter()
        .filter(|dependency| dependency.need == DependencyKind::Run)
        .map(|dependency| dependency.name.as_str())
}

#[cfg(test)]
mod tests {
    use super::{DependencyKind, InstalledHeaders, RecordHeader, plan_removal};
    use crate::prefix::record::BuiltWith;

    /// `app` needs `mid`, which needs `base`, and was built with `tool`. `other` needs `base`.
    fn installed(manual: &[&str]) -> InstalledHeaders {
        let edges = [
            ("app", "mid", DependencyKind::Run),
            ("app", "tool", DependencyKind::Build),
            ("mid", "base", DependencyKind::Run),
            ("other", "base", DependencyKind::Run),
        ];

        let mut headers = InstalledHeaders::new();
        for name in ["app", "base", "mid", "other", "tool"] {
            let mut header = RecordHeader::example(name);
            header.manual = manual.contains(&name);
            for (_, dependency, need) in edges.into_iter().filter(|edge| edge.0 == name) {
                header.built_with.push(BuiltWith {
                    name: dependency.into(),
                    version: "1".into(),
                    need,
                });
            }
            headers.insert(name.into(), header.into());
        }
        headers
    }

    fn plan(manual: &[&str], name: &str) -> Vec<String> {
        let planned = plan_removal(&installed(manual), &[name.into()]);
        Vec::from_iter(
            planned
                .iter()
                .map(|it| format!("{}: {}", it.package, it.reason)),
        )
    }

    #[test]
    fn dependants_go_first_and_unneeded_dependencies_last() {
        let expected = [
            "app: depends on mid",
            "mid: asked for",
            "tool: no longer needed",
        ];
        assert_eq!(plan(&["app", "other"], "mid"), expected);
    }

    #[test]
    fn a_package_that_the_user_asked_for_is_never_an_orphan() {
        assert_eq!(plan(&["app", "mid", "tool"], "app"), ["app: asked for"]);
    }

    #[test]
    fn a_build_dependency_takes_no_dependant_along() {
        assert_eq!(plan(&["app"], "tool"), ["tool: asked for"]);
    }
}
