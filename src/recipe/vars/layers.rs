//! Sorts shell variables into layers, by splitting each name into a prefix and a package variable.

use super::scope::Scope;
use super::value::Value;
use super::var::{Var, VarSlot};
use crate::compat::Compat;
use crate::named::Named;
use crate::shell;
use foldhash::{HashMap, HashMapExt};
use std::sync::Arc;

/// The package variables that are layered in a tree, each with its slot.
pub struct VarSlots {
    by_name: HashMap<String, VarSlot>,
    /// The variables that the tree declares and [`Var`] lacks.
    pub further_names: Arc<[String]>,
}

impl VarSlots {
    /// `declared` is the tree's `DEFAULT_BUILD_VARS`.
    pub fn new(declared: &str, compat: Compat) -> Self {
        let always_layered = if compat.layers_only_declared_variables() {
            Var::EXTENSIONS
        } else {
            Var::ALL
        };
        let mut by_name = HashMap::new();
        for var in always_layered {
            by_name.insert(var.name().to_owned(), var.slot());
        }

        let mut further_names = Vec::new();
        for name in declared.split_whitespace() {
            if let Some(var) = Var::from_name(name) {
                by_name.insert(name.to_owned(), var.slot());
            } else if shell::is_name(name) && !by_name.contains_key(name) {
                by_name.insert(name.to_owned(), Var::ALL.len() + further_names.len());
                further_names.push(name.to_owned());
            }
        }

        Self {
            by_name,
            further_names: further_names.into(),
        }
    }

    pub fn contains(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }
}

/// One variable of a layer.
pub struct LayerEntry<'a> {
    pub slot: VarSlot,
    pub value: &'a Arc<Value>,
}

/// The variables of a scope by their prefix, such as `DEFAULT_HOST` or `PKG_ZSH`.
pub struct Layers<'a>(HashMap<&'a str, Vec<LayerEntry<'a>>>);

impl<'a> Layers<'a> {
    /// Indexes the scope. A name that can be split in several ways is in several layers:
    /// `PKG_A_SOFORT_NATIVE_CC` is also the `CC` of `PKG_A_SOFORT_NATIVE`.
    pub fn index(scope: &'a Scope, slots: &VarSlots) -> Self {
        let mut layers: HashMap<&str, Vec<LayerEntry>> = HashMap::new();
        for value in scope.values() {
            for (underscore, _) in value.name.match_indices('_') {
                let prefix = &value.name[..underscore];
                let variable = &value.name[underscore + 1..];
                if let Some(&slot) = slots.by_name.get(variable) {
                    let layer = layers.entry(prefix).or_default();
                    layer.push(LayerEntry { slot, value });
                }
            }
        }
        Self(layers)
    }

    pub fn layer(&self, prefix: &str) -> &[LayerEntry<'a>] {
        self.0.get(prefix).map_or(&[], Vec::as_slice)
    }
}
