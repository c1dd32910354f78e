//! Chooses the packages of an image.

use crate::dist::target_files::packages_for_target;
use crate::graph;
use crate::prefix::Prefix;
use crate::prefix::record::RecordHeader;
use crate::recipe::package::DependencyKind;
use crate::recipe::{BuildType, Tree};
use anyhow::{Context, Result, bail};
use indexmap::IndexMap;
use std::collections::HashSet;
use std::sync::Arc;

type Headers = IndexMap<String, Arc<RecordHeader>>;

/// The packages that `IMAGE_PACKAGES` names. A name without a recipe is an error.
pub fn named_packages(tree: &Tree) -> Result<Vec<&str>> {
    let names: Vec<&str> = tree.scope.words("IMAGE_PACKAGES").collect();
    for name in &names {
        tree.find(name).context("IMAGE_PACKAGES")?;
    }
    Ok(names)
}

/// The image's packages and their run-time dependencies, sorted by name.
pub fn image_packages(tree: &Tree, prefix: &Prefix) -> Result<Vec<Arc<RecordHeader>>> {
    let mut roots = named_packages(tree)?;
    let candidates = candidates(tree, prefix, &roots)?;

    for name in &roots {
        if candidates.contains_key(*name) {
            continue;
        }
        if tree[tree.find(name)?].disabled {
            bail!("IMAGE_PACKAGES: {name} is disabled");
        }
        if prefix.has(name) {
            bail!("IMAGE_PACKAGES: {name} is built for this machine, and not for the target");
        }
        bail!("IMAGE_PACKAGES: {name} is not installed; build it with -r '*{name}'");
    }
    if roots.is_empty() {
        roots = without_build_tools(&candidates);
    }

    let chosen = graph::reachable(roots, |name| {
        let dependencies = candidates[name].built_with.iter();
        dependencies
            .filter(|dependency| dependency.need == DependencyKind::Run)
            .map(|dependency| dependency.name.as_str())
            .filter(|name| candidates.contains_key(*name))
    });
    let mut headers: Vec<_> = chosen
        .into_iter()
        .map(|name| candidates[name].clone())
        .collect();
    headers.sort_by(|one, other| one.name.cmp(&other.name));
    Ok(headers)
}

/// The packages for the target. In a build for this machine, a host tool counts only if it is named.
fn candidates(tree: &Tree, prefix: &Prefix, named: &[&str]) -> Result<Headers> {
    let mut headers = packages_for_target(tree, prefix)?;
    let is_native = |header: &Arc<RecordHeader>| header.build_type == BuildType::Native;
    if headers.iter().any(is_native) {
        headers.retain(|header| is_native(header) || named.contains(&header.name.as_str()));
    }
    Ok(headers
        .into_iter()
        .map(|it| (it.name.clone(), it))
        .collect())
}

fn without_build_tools(headers: &Headers) -> Vec<&str> {
    let dependencies = headers.values().flat_map(|header| &header.built_with);
    let tools: HashSet<&str> = dependencies
        .filter(|dependency| dependency.need != DependencyKind::Run)
        .map(|dependency| dependency.name.as_str())
        .collect();

    let names = headers.keys().map(String::as_str);
    names.filter(|name| !tools.contains(name)).collect()
}
