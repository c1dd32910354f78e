//! Makes a package of each name that a group lists, with its relations but as yet no variables.

use crate::recipe::fault::FaultEffect;
use crate::recipe::groups::Groups;
use crate::recipe::package::Packages;
use crate::recipe::package::{Package, Phase};
use crate::recipe::relation;
use crate::recipe::tree::Tree;
use crate::recipe::vars::Vars;
use indexmap::IndexMap;
use std::collections::HashMap;

/// The file that registered each package. A package that is only listed in its group has none.
pub type DeclaringFiles<'a> = HashMap<&'a str, &'a str>;

pub fn declare_packages(tree: &Tree, files: &DeclaringFiles) -> Packages {
    let mut packages = Packages::new();
    for (name, group_index) in owning_groups(&tree.groups) {
        let group = &tree.groups[group_index];
        let file = files.get(name).copied().unwrap_or(&group.file);
        let vars = Vars::new(tree.slots.further_names.clone());

        let mut package = Package::new(name, &group.name, file, vars);
        package.phase = Phase {
            group: group_index,
            order: None,
        };
        package.force = group.force;
        package.compat = tree.compat;
        match relation::declared_for(name, &tree.scope) {
            Ok(relations) => package.relations = relations,
            Err(cause) => package.record_fault(cause, FaultEffect::RefusesBuild),
        }
        packages.insert(name.to_owned(), package);
    }
    packages
}

/// Each package, in the order of the groups, with the index of the group whose variables it takes.
///
/// That is the first group to list it. Groups that are not built by default count after the others,
/// and groups that only borrow their members count last.
fn owning_groups(groups: &Groups) -> IndexMap<&str, usize> {
    let mut by_precedence: Vec<usize> = (0..groups.len()).collect();
    by_precedence.sort_by_key(|&index| (groups[index].borrows, !groups[index].auto));

    let mut owners = IndexMap::new();
    for index in by_precedence {
        for member in &groups[index].members {
            owners.entry(member.as_str()).or_insert(index);
        }
    }
    owners.sort_by(|_, a, _, b| a.cmp(b));
    owners
}
