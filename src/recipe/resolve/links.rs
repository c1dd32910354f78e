//! Looks up the names by which packages refer to each other, and breaks cycles of dependencies.

use crate::graph;
use crate::named::Named;
use crate::recipe::fault::FaultEffect;
use crate::recipe::names::package_layer;
use crate::recipe::package::{Dependency, DependencyKind, Package, PackageId};
use crate::recipe::relation::{Relation, RelationKind};
use crate::recipe::tree::Tree;
use crate::recipe::vars::{Var, is_true};
use crate::spelling::unknown;

/// Fills in every package's `needs`. A name that leads nowhere is a fault of the package using it.
pub fn link_packages(tree: &mut Tree) {
    for id in tree.ids() {
        link_package(tree, id);
    }
    break_cycles(tree);
}

fn link_package(tree: &mut Tree, id: PackageId) {
    let mut needs = Vec::new();
    let mut mistakes = Vec::new();
    for dependency in &tree[id].depends {
        match find_dependency(tree, dependency) {
            Ok(Some(other)) => needs.push((other, dependency.need)),
            Ok(None) => {}
            Err(cause) => mistakes.push(cause),
        }
    }
    for relation in &tree[id].relations {
        if let Err(cause) = check_relation(tree, relation) {
            mistakes.push(cause);
        }
    }

    let package = &mut tree.packages[id];
    package.needs = needs;
    if !mistakes.is_empty() {
        let effect = if package.compat.tolerates_unknown_dependency() {
            FaultEffect::FailsPackage
        } else {
            effect_of_bad_link(package)
        };
        package.record_fault(mistakes.join("; "), effect);
    }
}

/// `None` for a dependency that does not count in this run.
fn find_dependency(tree: &Tree, dependency: &Dependency) -> Result<Option<PackageId>, String> {
    if dependency.need == DependencyKind::Test && !tree.request.tests {
        return Ok(None);
    }
    if let Some(id) = tree.packages.get_index_of(&dependency.name) {
        return Ok(Some(id));
    }

    // A disabled dependency need not be declared in any group.
    let layer = package_layer(&dependency.name);
    let disabled = tree.scope.in_layer(&layer, Var::DISABLED);
    if disabled.is_some_and(is_true) {
        return Ok(None);
    }

    let cause = unknown("package", &dependency.name, tree.names());
    Err(format!("depends on {cause}"))
}

fn check_relation(tree: &Tree, relation: &Relation) -> Result<(), String> {
    let name = &relation.name;
    if relation.kind == RelationKind::Group && !tree.groups.contains_key(name) {
        let cause = unknown("group", name, tree.group_names());
        return Err(format!("RELATES: {cause}"));
    }

    let needs_parent = relation.kind.names_parent() && !tree.compat.tolerates_unknown_parent();
    if needs_parent && !tree.packages.contains_key(name) && !names_template(tree, relation) {
        let cause = unknown("package", name, tree.names());
        return Err(format!("{}: {cause}", relation.kind.name()));
    }
    Ok(())
}

/// Whether the relation inherits from a template: a set of `PKG_<NAME>_` variables that is no
/// package.
fn names_template(tree: &Tree, relation: &Relation) -> bool {
    let prefix = format!("{}_", package_layer(&relation.name));
    let mut variables = tree.scope.values();
    relation.kind == RelationKind::Inherit && variables.any(|value| value.name.starts_with(&prefix))
}

/// Gives a fault to each package in a cycle, and removes the dependency that closes it.
pub fn break_cycles(tree: &mut Tree) {
    let walk = graph::depth_first(tree.ids(), |id| tree[id].needed());

    for cycle in walk.cycles {
        let first = cycle[0];
        let last = cycle[cycle.len() - 1];

        let mut names: Vec<&str> = cycle.iter().map(|id| tree[*id].name.as_str()).collect();
        names.push(&tree[first].name);
        let cause = format!("dependency cycle: {}", names.join(" -> "));

        for id in cycle {
            let package = &mut tree.packages[id];
            package.record_fault(&cause, effect_of_bad_link(package));
        }
        tree.packages[last].needs.retain(|(id, _)| *id != first);
    }
}

/// The effect of a bad dependency or relation. In a recipe of another format it fails only that
/// package, so that one mistake in a large repository does not stop the rest.
fn effect_of_bad_link(package: &Package) -> FaultEffect {
    if package.hooks.code.is_group_recipe {
        FaultEffect::RefusesBuild
    } else {
        FaultEffect::FailsPackage
    }
}
