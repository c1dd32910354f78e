//! The part of making a package from a recipe that all formats share: its name, group and hooks.

use super::format::{Adapter, RecipeFormat};
use crate::fs;
use crate::recipe::groups::Group;
use crate::recipe::hooks::{HookCode, Hooks};
use crate::recipe::names::is_package_name;
use crate::recipe::package::Phase;
use crate::recipe::{FaultEffect, Package, Packages, Tree, Var, Vars};
use crate::shell::script::{Functions, Outline};
use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

const COMMON_ADAPTER_CODE: &str = include_str!("common.sh");

/// Adds recipes to a tree that is being loaded.
pub struct Declarer<'a> {
    tree: &'a mut Tree,
    packages: &'a mut Packages,
    /// The phase of all repositories. It comes after the tree's own groups.
    phase: Phase,
    /// Each adapter is parsed once, and shared by its format's packages.
    hooks_by_stem: HashMap<&'static str, Hooks>,
}

impl<'a> Declarer<'a> {
    pub fn new(tree: &'a mut Tree, packages: &'a mut Packages) -> Self {
        let phase = Phase {
            group: tree.groups.len(),
            order: None,
        };
        Self {
            tree,
            packages,
            phase,
            hooks_by_stem: HashMap::new(),
        }
    }

    /// Adds a recipe as a package. If the recipe's name is taken, its package is called
    /// `<name>.<repository>`, and is built only on request.
    pub fn add(&mut self, format: &dyn RecipeFormat, repository: &Path, recipe: &Path) {
        let group = fs::file_name(repository);
        let mut name = format.package_name(recipe);
        let is_name_taken = self.packages.contains_key(&name);
        if is_name_taken {
            name = format!("{name}.{group}");
        }

        if !is_package_name(&name) {
            let file = self.relative(recipe);
            let warning = format!("{file}: skipped, since `{name}` cannot be a package's name");
            self.tree.warnings.push(warning);
            return;
        }

        let mut package = self.new_package(&name, &group, recipe);
        package.hooks = self.hooks_of(&format.adapter());
        if let Err(error) = format.read(self.tree, recipe, &mut package) {
            package.record_fault(format!("{error:#}"), FaultEffect::FailsPackage);
        }
        if is_name_taken {
            package.by_default = false;
        }

        self.group_of(repository).members.insert(name.clone());
        self.packages.insert(name, package);
    }

    fn new_package(&self, name: &str, group: &str, recipe: &Path) -> Package {
        let vars = Vars::new(self.tree.slots.further_names.clone());
        let mut package = Package::new(name, group, &self.relative(recipe), vars);
        package.phase = self.phase.clone();
        package.vars.set(Var::SUBDIR, "src");
        package.vars.set(Var::IN_TREE, "1");

        let extras = &mut package.extras;
        extras.sources = Some(Vec::new());
        extras
            .shell_variables
            .push(("__cm_recipe", recipe.display().to_string()));
        package
    }

    fn hooks_of(&mut self, adapter: &Adapter) -> Hooks {
        self.hooks_by_stem
            .entry(adapter.hook_stem)
            .or_insert_with(|| parse_hooks(adapter))
            .clone()
    }

    /// The repository's group, which is created for its first recipe.
    fn group_of(&mut self, repository: &Path) -> &mut Group {
        let name = fs::file_name(repository);
        let folder = self.relative(repository);
        self.tree
            .groups
            .entry(name.clone())
            .or_insert_with(|| Group::of_repository(&name, folder, &self.tree.scope))
    }

    fn relative(&self, path: &Path) -> String {
        let relative = path.strip_prefix(&self.tree.root).unwrap_or(path);
        relative.display().to_string()
    }
}

fn parse_hooks(adapter: &Adapter) -> Hooks {
    let setup = [COMMON_ADAPTER_CODE, adapter.code].concat();
    let code = HookCode {
        outline: Outline::of(&setup),
        setup,
        needs_bash: adapter.needs_bash,
        ..HookCode::default()
    };
    let stems = vec![adapter.hook_stem.into()];
    Hooks::new(Arc::new(code), stems, &Functions::default())
}
