//! Takes a package's variables from the layers. Each layer wins over the layers before it:
//!
//! 1. `DEFAULT`
//! 2. `DEFAULT_<BUILD TYPE>`
//! 3. `DEFAULT_<GROUP>` and `<GROUP>`, for each of its groups
//! 4. `PKG_<ANCESTOR>` and `PKG_<ANCESTOR>_<BUILD KIND>`, from the furthest ancestor down
//! 5. `PKG_<NAME>` and `PKG_<NAME>_<BUILD KIND>`
//!
//! `BUILD_TYPE` chooses one of the layers, so it is settled first, and from fewer layers.

use crate::named::Named;
use crate::recipe::names::{package_layer, upper};
use crate::recipe::package::Package;
use crate::recipe::relation::{Relation, RelationKind};
use crate::recipe::settings::BuildKind;
use crate::recipe::step::Step;
use crate::recipe::vars::{Layers, Var, VarSlot, Vars};
use std::collections::HashSet;

const BUILD_TYPE_SLOT: VarSlot = Var::BUILD_TYPE.slot();

/// The layers as one package sees them.
pub struct Layering<'a> {
    pub tree: &'a Layers<'a>,
    /// The variables that the package's vars files set. They override the tree's variables of the
    /// same names.
    pub vars_files: &'a Layers<'a>,
    /// The own layer of each package of the tree.
    pub package_layers: &'a HashSet<String>,
    pub build_kind: BuildKind,
}

impl Layering<'_> {
    /// Applies all layers to the package. `ancestors` runs from the parent upwards.
    pub fn apply_all(&self, package: &mut Package, ancestors: &[Relation]) {
        let groups = group_layers(package);
        let own = package_layer(&package.name);
        let vars = &mut package.vars;

        for layer in build_type_layers(&groups, ancestors.first(), &own) {
            self.apply(vars, &layer, |slot| slot == BUILD_TYPE_SLOT);
        }

        let mut shared_layers = vec![
            "DEFAULT".to_owned(),
            format!("DEFAULT_{}", upper(vars.get(Var::BUILD_TYPE))),
        ];
        for group in groups {
            shared_layers.push(format!("DEFAULT_{group}"));
            shared_layers.push(group);
        }
        for layer in shared_layers {
            self.apply(vars, &layer, |slot| slot != BUILD_TYPE_SLOT);
        }

        for (index, ancestor) in ancestors.iter().enumerate().rev() {
            self.apply_package_layer(vars, &package_layer(&ancestor.name), &ancestors[..=index]);
        }
        self.apply_package_layer(vars, &own, &[]);
    }

    /// Applies the variables of a package that flow down each of the relations in `path`.
    fn apply_package_layer(&self, vars: &mut Vars, layer: &str, path: &[Relation]) {
        let is_wanted = |slot: VarSlot| {
            slot != BUILD_TYPE_SLOT && path.iter().all(|link| flows_down(link.kind, slot))
        };
        let layer_for_kind = format!("{layer}_{}", upper(self.build_kind.name()));

        self.apply(vars, layer, is_wanted);
        // Skip a layer that is another package's own: `PKG_OS_RELEASE` may belong to `os_release`.
        if !self.package_layers.contains(&layer_for_kind) {
            self.apply(vars, &layer_for_kind, is_wanted);
        }
    }

    fn apply(&self, vars: &mut Vars, layer: &str, is_wanted: impl Fn(VarSlot) -> bool) {
        let of_vars_files = self.vars_files.layer(layer);

        for entry in self.tree.layer(layer) {
            let is_hidden = of_vars_files.iter().any(|other| other.slot == entry.slot);
            if !is_hidden && is_wanted(entry.slot) {
                vars.overlay(entry.slot, entry.value.clone());
            }
        }
        for entry in of_vars_files {
            if is_wanted(entry.slot) {
                vars.overlay(entry.slot, entry.value.clone());
            }
        }
    }
}

/// The layer of the package's own group, then the layers of the groups that `RELATES` names.
fn group_layers(package: &Package) -> Vec<String> {
    let mut layers = vec![upper(&package.group)];
    for relation in &package.relations {
        if relation.kind == RelationKind::Group {
            layers.push(upper(&relation.name));
        }
    }
    layers
}

fn build_type_layers(groups: &[String], parent: Option<&Relation>, own: &str) -> Vec<String> {
    let mut layers = vec!["DEFAULT".to_owned()];
    layers.extend_from_slice(groups);
    if let Some(parent) = parent
        && matches!(parent.kind, RelationKind::Module | RelationKind::Flavour)
    {
        layers.push(package_layer(&parent.name));
    }
    layers.push(own.to_owned());
    layers
}

/// Whether a package takes this variable from a parent to which it has this kind of relation.
fn flows_down(kind: RelationKind, slot: VarSlot) -> bool {
    let Some(var) = Var::in_slot(slot) else {
        // It is one of the further variables that the tree declares.
        return kind != RelationKind::Target;
    };
    if var == Var::RELATES {
        return false;
    }

    match kind {
        RelationKind::Target => Var::SOURCE.contains(&var),
        RelationKind::Module => !is_modules_own(var),
        _ => true,
    }
}

/// Whether a module has its own value of the variable, and does not take its owner's. It builds and
/// installs different files.
fn is_modules_own(var: Var) -> bool {
    match var {
        Var::MAKEFLAGS_BUILD_EXTRA
        | Var::MAKE_SUBDIRS
        | Var::BUILD_STEPS_DISABLE
        | Var::DESCRIPTION => true,
        Var::INSTALL_FILES_DESTDIR | Var::MAKEFLAGS_INSTALL => false,
        _ => var.affects() >= Some(Step::InstallClean),
    }
}
