//! The groups that a request is about, and their members.

use super::request::PlanRequest;
use crate::compat::names;
use crate::error::usage;
use crate::graph;
use crate::recipe::{PackageId, Tree};
use crate::spelling::unknown;
use anyhow::Result;
use indexmap::IndexSet;

/// The packages that are built along with the requested groups, in the tree's order.
pub fn members(tree: &Tree, request: &PlanRequest) -> Result<IndexSet<PackageId>> {
    Ok(members_of(tree, &chosen_groups(tree, request)?))
}

/// The groups that may provide the compiler for `group`: all that it depends on, directly or not,
/// except `native_packages`.
pub fn toolchain_groups<'a>(tree: &'a Tree, request: &PlanRequest, group: &str) -> Vec<&'a str> {
    let direct = dependencies(tree, request, group);
    let reached = graph::reachable(direct, |name| dependencies(tree, request, name));

    let is_wanted = |name: &&str| {
        reached.contains(name) && *name != group && *name != names::NATIVE_PACKAGES_GROUP
    };
    tree.group_names().filter(is_wanted).collect()
}

/// The packages that are built along with these groups, in the tree's order.
pub fn members_of(tree: &Tree, chosen: &IndexSet<&str>) -> IndexSet<PackageId> {
    let mut members = IndexSet::new();
    for group in tree.groups.values() {
        if !chosen.contains(group.name.as_str()) {
            continue;
        }
        for name in &group.members {
            if let Some(id) = tree.packages.get_index_of(name)
                && tree[id].by_default
            {
                members.insert(id);
            }
        }
    }
    members
}

fn chosen_groups<'a>(tree: &'a Tree, request: &PlanRequest) -> Result<IndexSet<&'a str>> {
    let mut alone = Vec::new();
    let mut roots = Vec::new();
    if request.groups.is_empty() {
        for group in tree.groups.values() {
            if group.auto && may_be_implied(&group.name, request) {
                roots.push(group.name.as_str());
            }
        }
    }
    for word in &request.groups {
        for name in word.trim_start_matches('=').split(',') {
            let name = tree.group(name)?.name.as_str();
            if word.starts_with('=') {
                alone.push(name);
            } else {
                roots.push(name);
            }
        }
    }

    let mut chosen = graph::reachable(roots.into_iter().rev(), |name| {
        dependencies(tree, request, name)
    });
    if !tree.compat.tolerates_unknown_group() {
        for name in &chosen {
            check_dependencies_exist(tree, request, name)?;
        }
    }
    chosen.extend(alone);
    Ok(chosen)
}

/// Whether the group may be built without being named. The group of RPM tools may only if RPMs are
/// wanted.
fn may_be_implied(group: &str, request: &PlanRequest) -> bool {
    request.wants_rpm || !names::is_rpm_tools_group(group)
}

fn dependencies<'a>(tree: &'a Tree, request: &PlanRequest, group: &str) -> Vec<&'a str> {
    let Some(group) = tree.groups.get(group) else {
        return Vec::new();
    };
    let names = group.depends.iter().map(String::as_str);
    names.filter(|name| may_be_implied(name, request)).collect()
}

fn check_dependencies_exist(tree: &Tree, request: &PlanRequest, group: &str) -> Result<()> {
    for name in dependencies(tree, request, group) {
        if !tree.groups.contains_key(name) {
            let file = &tree.groups[group].file;
            let cause = unknown("group", name, tree.groups.keys().map(String::as_str));
            return Err(usage(format!("{file}: depends on {cause}")));
        }
    }
    Ok(())
}
