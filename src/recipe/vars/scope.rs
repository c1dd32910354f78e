//! The shell variables that sourcing some files leaves behind.

use super::value::{Origin, Value};
use super::var::Var;
use crate::named::Named;
use foldhash::fast::RandomState;
use indexmap::IndexMap;
use std::str::SplitWhitespace;
use std::sync::Arc;

/// Shell variables by their whole names.
#[derive(Debug, Default, Clone)]
pub struct Scope(IndexMap<String, Arc<Value>, RandomState>);

impl Scope {
    pub fn insert(&mut self, name: &str, text: impl Into<String>, origin: Origin) {
        let value = Value {
            name: name.into(),
            text: text.into(),
            origin,
        };
        self.0.insert(name.into(), Arc::new(value));
    }

    /// Does nothing if the variable is not set.
    pub fn set_origin(&mut self, name: &str, origin: Origin) {
        if let Some(value) = self.value(name) {
            self.insert(name, value.text.clone(), origin);
        }
    }

    pub fn value(&self, name: &str) -> Option<&Arc<Value>> {
        self.0.get(name)
    }

    /// Empty if the variable is not set.
    pub fn get(&self, name: &str) -> &str {
        self.value(name).map_or("", |value| &value.text)
    }

    /// `PKG_ZSH` and `URL` give the value of `PKG_ZSH_URL`.
    pub fn in_layer(&self, layer: &str, var: Var) -> Option<&str> {
        let value = self.value(&format!("{layer}_{}", var.name()))?;
        Some(&value.text)
    }

    pub fn words(&self, name: &str) -> SplitWhitespace<'_> {
        self.get(name).split_whitespace()
    }

    pub fn values(&self) -> impl Iterator<Item = &Arc<Value>> {
        self.0.values()
    }
}
