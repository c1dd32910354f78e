//! Fills in one declared package: its variables, dependencies and steps.

use super::derived::{check_variables, derive_variables};
use super::layering::Layering;
use super::name_clashes;
use crate::recipe::fault::FaultEffect;
use crate::recipe::names::package_layer;
use crate::recipe::package::{Dependency, DependencyKind, Package, Packages};
use crate::recipe::relation::{self, Relation, RelationKind};
use crate::recipe::step::{Step, StepSet};
use crate::recipe::tree::Tree;
use crate::recipe::vars::{Layers, Var, Vars, is_true};
use indexmap::IndexSet;
use std::collections::HashSet;

/// The variables that give a package something to do. It needs one of them, or a hook.
const SIGNS_OF_WORK: [Var; 5] = [
    Var::URL,
    Var::URLS_GIT,
    Var::VERSION,
    Var::INSTALL_FILES,
    Var::INSTALL_FILES_V2,
];

/// Resolves the packages of one tree. Threads can share it, since no package depends on another's
/// result.
pub struct PackageResolver<'a> {
    tree: &'a Tree,
    layers: Layers<'a>,
    /// The own layer of each package.
    package_layers: HashSet<String>,
}

impl<'a> PackageResolver<'a> {
    pub fn new(tree: &'a Tree, packages: &Packages) -> Self {
        Self {
            tree,
            layers: Layers::index(&tree.scope, &tree.slots),
            package_layers: packages.keys().map(|name| package_layer(name)).collect(),
        }
    }

    /// Gives a fault to the packages that share a variable.
    pub fn record_name_clashes(&self, packages: &mut Packages) {
        name_clashes::record(packages, &self.layers);
    }

    /// Fills in the package. It must already have its hooks, since its vars files may set variables
    /// too.
    pub fn resolve(&self, package: &mut Package) {
        self.layer_variables(package);
        derive_variables(package, self.tree);
        if let Err(cause) = check_variables(&package.vars, &self.tree.settings) {
            package.record_fault(cause, FaultEffect::FailsPackage);
        }

        package.disabled |= is_true(self.own_value(package, Var::DISABLED));
        package.steps = self.steps_of(package);
        let dependencies = self.dependencies_of(package);
        package.depends.extend(dependencies);

        if let Err(cause) = check_has_work(package) {
            package.record_fault(cause, FaultEffect::FailsPackage);
        }
    }

    fn layer_variables(&self, package: &mut Package) {
        let ancestors = self.ancestors_of(package);
        let set_by_format = package.vars.clone();

        let code = package.hooks.code.clone();
        let layering = Layering {
            tree: &self.layers,
            vars_files: &Layers::index(&code.variables, &self.tree.slots),
            package_layers: &self.package_layers,
            build_kind: self.tree.settings.kind,
        };
        layering.apply_all(package, &ancestors);

        self.restore(package, &set_by_format);
    }

    /// Restores the values that a recipe of another format sets. They outrank every layer but the
    /// package's own.
    fn restore(&self, package: &mut Package, set_by_format: &Vars) {
        let layer = package_layer(&package.name);
        for (name, value) in set_by_format.iter() {
            if self.tree.scope.get(&format!("{layer}_{name}")).is_empty() {
                package.vars.set_named(name, &value.text);
            }
        }
    }

    /// The relations that lead from the package to its parent, and on upwards. A cycle among them
    /// becomes a fault of the package.
    fn ancestors_of(&self, package: &mut Package) -> Vec<Relation> {
        let mut ancestors: Vec<Relation> = Vec::new();
        let mut next = package.parent().cloned();
        while let Some(parent) = next {
            if ancestors.iter().any(|earlier| earlier.name == parent.name) {
                let names: Vec<&str> = ancestors.iter().map(|link| link.name.as_str()).collect();
                let chain = names.join(" -> ");
                let cause = format!("inheritance cycle: {} -> {chain}", package.name);
                package.record_fault(cause, FaultEffect::RefusesBuild);
                break;
            }

            next = self.inherited_parent(&parent.name);
            ancestors.push(parent);
        }
        ancestors
    }

    /// An ancestor's own parent, if inheritance reaches that far.
    fn inherited_parent(&self, ancestor: &str) -> Option<Relation> {
        if self.tree.compat.inherits_one_generation_only() {
            return None;
        }
        let relations = relation::declared_for(ancestor, &self.tree.scope).ok()?;
        relations.into_iter().find(|link| link.kind.names_parent())
    }

    /// The value in the package's own layer, for a variable that no other layer may give.
    fn own_value<'p>(&'p self, package: &'p Package, var: Var) -> &'p str {
        let layer = package_layer(&package.name);
        let in_vars_file = package.hooks.code.variables.in_layer(&layer, var);
        in_vars_file
            .or_else(|| self.tree.scope.in_layer(&layer, var))
            .unwrap_or_default()
    }

    fn steps_of(&self, package: &Package) -> StepSet {
        let vars = &package.vars;
        let disabled = vars.joined(Var::BUILD_STEPS_DISABLE, Var::BUILD_STAGES_DISABLE);
        let enabled = self.tree.steps - StepSet::named_in(&disabled);
        let steps = (package.steps & enabled).with(Step::Finish);

        match package.related(RelationKind::Module) {
            Some(_) => steps - self.steps_left_to_owner(package),
            None => steps,
        }
    }

    /// The steps that a module leaves to its owner. The owner prepares the source, and also
    /// configures unless the module has its own build directory.
    fn steps_left_to_owner(&self, module: &Package) -> StepSet {
        if self.own_value(module, Var::BUILD_DIR).is_empty() {
            return StepSet::through(Step::BuildClean);
        }
        let patching = StepSet::between(Step::ConfigurePatchPre, Step::ConfigurePatch);
        StepSet::through(Step::FetchExtract) | patching
    }

    fn dependencies_of(&self, package: &Package) -> Vec<Dependency> {
        // Only a flavour inherits `DEPENDS`.
        let listed = match package.related(RelationKind::Flavour) {
            Some(_) => package.vars.get(Var::DEPENDS),
            None => self.own_value(package, Var::DEPENDS),
        };

        let mut names: IndexSet<&str> = listed.split_whitespace().collect();
        let mut only_to_build = Vec::new();
        for relation in &package.relations {
            if relation.kind.is_dependency() || relation.kind == RelationKind::Module {
                names.insert(&relation.name);
            }
            if relation.kind == RelationKind::Build {
                only_to_build.push(relation.name.as_str());
            }
        }

        let dependency = |name: &str| Dependency {
            name: name.into(),
            need: if only_to_build.contains(&name) {
                DependencyKind::Build
            } else {
                DependencyKind::Run
            },
        };
        names.into_iter().map(dependency).collect()
    }
}

/// Checks that the package's vars files could be loaded, and that it has something to do.
fn check_has_work(package: &Package) -> Result<(), String> {
    if let Some(fault) = &package.hooks.code.fault {
        return Err(fault.clone());
    }
    if SIGNS_OF_WORK.iter().any(|var| package.vars.has(*var)) || package.hooks.needs_shell() {
        return Ok(());
    }

    let layer = package_layer(&package.name);
    Err(format!(
        "nothing to build: set {layer}_URL or {layer}_URLS_GIT"
    ))
}
