//! The shell variables that a tree leaves behind, and their index by layer.

use super::{Origin, Value};
use crate::recipe::Var;
use indexmap::IndexSet;
use std::borrow::Borrow;
use std::collections::HashMap;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// A value that is found by its name.
#[derive(Debug, Clone)]
struct Named(Arc<Value>);

impl Borrow<str> for Named {
    fn borrow(&self) -> &str {
        &self.0.name
    }
}

impl Hash for Named {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.name.hash(state);
    }
}

impl PartialEq for Named {
    fn eq(&self, other: &Self) -> bool {
        self.0.name == other.0.name
    }
}

impl Eq for Named {}

#[derive(Debug, Default, Clone)]
pub struct Scope(IndexSet<Named>);

impl Scope {
    pub fn reserve(&mut self, variables: usize) {
        self.0.reserve(variables);
    }

    pub fn insert(&mut self, name: &str, text: impl Into<String>, origin: Origin) {
        self.0.replace(Named(Arc::new(Value {
            name: name.into(),
            text: text.into(),
            origin,
        })));
    }

    pub fn set_origin(&mut self, name: &str, origin: Origin) {
        if let Some(text) = self.value(name).map(|value| value.text.clone()) {
            self.insert(name, text, origin);
        }
    }

    pub fn value(&self, name: &str) -> Option<&Arc<Value>> {
        self.0.get(name).map(|named| &named.0)
    }

    pub fn get(&self, name: &str) -> &str {
        self.value(name).map_or("", |value| &value.text)
    }

    /// `PKG_ZSH` and `URL` give `PKG_ZSH_URL`.
    pub fn in_layer(&self, layer: &str, var: Var) -> Option<&str> {
        self.value(&[layer, "_", var.name()].concat())
            .map(|value| value.text.as_str())
    }

    pub fn words(&self, name: &str) -> std::str::SplitWhitespace<'_> {
        self.get(name).split_whitespace()
    }

    pub fn values(&self) -> impl Iterator<Item = &Arc<Value>> {
        self.0.iter().map(|named| &named.0)
    }
}

/// The names that are layered in this tree, with their slots in [`crate::recipe::Vars`].
pub struct VarSlots {
    by_name: HashMap<String, usize>,
    pub further_names: Arc<[String]>,
}

impl VarSlots {
    /// `declared` is the tree's `DEFAULT_BUILD_VARS`. With `only_declared`, it replaces our list.
    pub fn new(declared: &str, only_declared: bool) -> Self {
        let ours = if only_declared {
            Var::EXTENSIONS
        } else {
            Var::ALL
        };
        let mut by_name: HashMap<String, usize> = ours
            .iter()
            .map(|var| (var.name().into(), *var as usize))
            .collect();
        let mut further: Vec<String> = Vec::new();
        for name in declared
            .split_whitespace()
            .filter(|name| crate::shell::is_name(name))
        {
            by_name
                .entry(name.into())
                .or_insert_with(|| match Var::parse(name) {
                    Some(var) => var as usize,
                    None => {
                        further.push(name.into());
                        Var::ALL.len() + further.len() - 1
                    }
                });
        }
        Self {
            by_name,
            further_names: further.into(),
        }
    }

    pub fn contains(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }
}

/// For each prefix such as `DEFAULT_HOST` or `PKG_ZSH`, the slots that it fills.
pub struct Layers<'a>(HashMap<&'a str, Vec<(usize, &'a Arc<Value>)>>);

impl<'a> Layers<'a> {
    pub fn index(scope: &'a Scope, slots: &VarSlots) -> Self {
        let mut layers: HashMap<&str, Vec<_>> = HashMap::default();
        for value in scope.values() {
            for at in memchr::memchr_iter(b'_', value.name.as_bytes()) {
                if let Some(&slot) = slots.by_name.get(&value.name[at + 1..]) {
                    layers
                        .entry(&value.name[..at])
                        .or_default()
                        .push((slot, value));
                }
            }
        }
        Self(layers)
    }

    pub fn layer(&self, prefix: &str) -> &[(usize, &'a Arc<Value>)] {
        self.0.get(prefix).map_or(&[], Vec::as_slice)
    }
}
