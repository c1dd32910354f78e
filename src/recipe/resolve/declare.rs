//! Makes packages of the names that groups list: their relations, vars files, variables and dependencies.

use super::layering;
use super::layering::Resolver;
use crate::recipe::groups::{DeclaringFiles, package_layer};
use crate::recipe::load::vars_files::Finder;
use crate::recipe::package::{Dependency, DependencyKind, Phase};
use crate::recipe::relation::{Relation, RelationKind};
use crate::recipe::vars::is_true;
use crate::recipe::vars::scope::{Layers, Scope};
use crate::recipe::{Package, Step, StepSet, Tree, Var, Vars, groups, relation};
use anyhow::Result;
use indexmap::IndexSet;
use std::path::PathBuf;

pub use crate::recipe::Packages;

/// The packages that groups list, with their relations, and the vars files of each.
pub fn declare(
    tree: &Tree,
    files: &DeclaringFiles,
    mut finder: Finder,
) -> Result<(Packages, Vec<Vec<PathBuf>>)> {
    let owners = groups::owners(&tree.groups);
    let (mut packages, mut vars_files) = (
        Packages::with_capacity_and_hasher(owners.len(), <_>::default()),
        Vec::new(),
    );
    for (name, index) in owners {
        let group = &tree.groups[index];
        let of = |package: &str, var: Var| {
            tree.scope
                .in_layer(&package_layer(package), var)
                .unwrap_or_default()
        };
        let mut package = Package::new(
            name,
            &group.name,
            files.get(name).copied().unwrap_or(&group.file),
            Vars::new(tree.slots.further_names.clone()),
        );
        package.phase = Phase {
            group: index,
            order: None,
        };
        package.force = group.force;
        package.compat = tree.compat;
        match relations_of(&tree.scope, name) {
            Ok(relations) => package.relations = relations,
            Err(cause) => package.set_fault(cause, true),
        }
        let parent = package.parent().cloned();
        let named = [name]
            .into_iter()
            .chain(parent.as_ref().map(|parent| parent.name.as_str()));
        let files = match named
            .map(|name| of(name, Var::VARS_FILE))
            .find(|file| !file.is_empty())
        {
            Some(file) => Vec::from_iter(
                Some(tree.root.join(file)).filter(|path| !tree.is_checkout || path.exists()),
            ),
            None => {
                let shared = parent.as_ref().filter(|parent| {
                    matches!(parent.kind, RelationKind::Flavour | RelationKind::Module)
                });
                let mut files = shared
                    .map(|parent| finder.by_name(&parent.name, &group.name))
                    .transpose()?
                    .unwrap_or_default();
                files.extend(finder.by_name(name, &group.name)?);
                files
            }
        };
        vars_files.push(files);
        packages.insert(name.to_owned(), package);
    }
    Ok((packages, vars_files))
}

/// `INHERIT_FROM` is the implicit form of `inherit:`.
fn relations_of(scope: &Scope, name: &str) -> Result<Vec<Relation>, String> {
    let layer = package_layer(name);
    let mut relations = relation::parse(scope.in_layer(&layer, Var::RELATES).unwrap_or_default())?;
    let parent = scope
        .in_layer(&layer, Var::INHERIT_FROM)
        .unwrap_or_default()
        .trim();
    if !parent.is_empty() && !relations.iter().any(|relation| relation.kind.derives()) {
        relations.push(Relation {
            kind: RelationKind::Inherit,
            name: parent.into(),
        });
    }
    Ok(relations)
}

/// From the parent upwards. midipix_build looks one generation up, and its recipes count on that.
fn ancestors(tree: &Tree, package: &mut Package) -> Vec<Relation> {
    let mut line: Vec<Relation> = package.parent().cloned().into_iter().collect();
    while let Some(last) = line.last().filter(|_| !tree.is_checkout) {
        let Some(parent) = relations_of(&tree.scope, &last.name)
            .unwrap_or_default()
            .into_iter()
            .find(|r| r.kind.derives())
        else {
            break;
        };
        if line.iter().any(|earlier| earlier.name == parent.name) {
            let names: Vec<&str> = line.iter().map(|link| link.name.as_str()).collect();
            package.set_fault(
                format!(
                    "inheritance cycle: {} -> {}",
                    package.name,
                    names.join(" -> ")
                ),
                true,
            );
            break;
        }
        line.push(parent);
    }
    line
}

pub fn resolve(tree: &Tree, layers: &Layers, package: &mut Package) {
    let code = package.hooks.code.clone();
    let overlay = Layers::index(&code.variables, &tree.slots);
    let ancestors = ancestors(tree, package);
    let from_recipe = package
        .vars
        .iter()
        .next()
        .is_some()
        .then(|| package.vars.clone());
    Resolver {
        tree: layers,
        overlay: &overlay,
        settings: &tree.settings,
    }
    .layer(package, &ancestors);
    let layer = package_layer(&package.name);
    // What a directory recipe says of itself outranks every layer but the package's own.
    let is_open = |name: &str| tree.scope.get(&format!("{layer}_{name}")).is_empty();
    for (name, value) in from_recipe
        .iter()
        .flat_map(Vars::iter)
        .filter(|(name, _)| is_open(name))
    {
        package.vars.set_named(name, &value.text);
    }
    layering::derive(package, &tree.settings, tree.steps);

    let own = |var: Var| {
        code.variables
            .in_layer(&layer, var)
            .or_else(|| tree.scope.in_layer(&layer, var))
            .unwrap_or_default()
    };
    package.disabled |= is_true(own(Var::DISABLED));
    let listed = if package.related(RelationKind::Flavour).is_some() {
        package.vars.get(Var::DEPENDS)
    } else {
        own(Var::DEPENDS)
    };
    let related = package
        .relations
        .iter()
        .filter(|relation| matches!(relation.kind, RelationKind::Depends | RelationKind::Module));
    let names: IndexSet<&str> = listed
        .split_whitespace()
        .chain(related.map(|r| r.name.as_str()))
        .collect();
    let depends: Vec<Dependency> = names
        .into_iter()
        .map(|name| Dependency {
            name: name.into(),
            need: DependencyKind::Run,
        })
        .collect();
    package.depends.extend(depends);

    if package.related(RelationKind::Module).is_some() {
        // The owner prepares the source, and configures too unless the module has a build directory to itself.
        let last_shared = if own(Var::BUILD_DIR).is_empty() {
            Step::BuildClean
        } else {
            Step::FetchExtract
        };
        let shared = StepSet::through(last_shared)
            | StepSet::between(Step::ConfigurePatchPre, Step::ConfigurePatch);
        package.steps = package.steps - shared;
    }
    let described = [
        Var::URL,
        Var::URLS_GIT,
        Var::VERSION,
        Var::INSTALL_FILES,
        Var::INSTALL_FILES_V2,
    ];
    if let Some(fault) = &code.fault {
        package.set_fault(fault, false);
    } else if !described.iter().any(|var| package.vars.has(*var)) && !package.hooks.needs_shell() {
        package.set_fault(
            format!("nothing to build: set {layer}_URL or {layer}_URLS_GIT"),
            false,
        );
    }
}
