//! The packages that come before a package because of its group's `GROUP_DEPENDS`.

use crate::compat::names;
use crate::graph;
use crate::recipe::groups::Group;
use crate::recipe::package::Phase;
use crate::recipe::{Package, PackageId, Tree};

/// The groups that the package's group depends on, directly or not. The group of RPM tools is left
/// out, since it affects no build.
pub fn needed_by<'a>(tree: &'a Tree, package: &'a Package) -> Vec<&'a Group> {
    let mut groups = all_needed_by(tree, package);
    groups.retain(|group| !names::is_rpm_tools_group(&group.name));
    groups
}

/// As [`needed_by`], but with the group of RPM tools, which the binary cache's keys cover.
pub fn all_needed_by<'a>(tree: &'a Tree, package: &'a Package) -> Vec<&'a Group> {
    let direct_dependencies = |name: &str| -> Vec<&'a str> {
        let names = tree.groups.get(name).map(|group| &group.depends);
        names.into_iter().flatten().map(String::as_str).collect()
    };

    let mut group_names = graph::reachable([package.group.as_str()], direct_dependencies);
    group_names.retain(|name| *name != package.group);

    let groups = group_names.iter().filter_map(|name| tree.groups.get(*name));
    groups.collect()
}

/// The members that are finished before `phase` begins.
pub fn members_before(tree: &Tree, group: &Group, phase: &Phase) -> Vec<PackageId> {
    let names = group.members.iter();
    let ids = names.filter_map(|name| tree.packages.get_index_of(name));
    ids.filter(|id| tree[*id].phase < *phase).collect()
}
