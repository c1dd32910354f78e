//! One package's variables.

use super::build_type::BuildType;
use super::value::{Origin, Value, is_true};
use super::var::{Var, VarSlot};
use crate::named::Named;
use std::path::{Path, PathBuf};
use std::str::SplitWhitespace;
use std::sync::Arc;

/// The values of one package's variables. An empty variable is the same as an unset variable.
#[derive(Clone, Debug)]
pub struct Vars {
    /// Indexed by [`VarSlot`].
    slots: Vec<Option<Arc<Value>>>,
    further_names: Arc<[String]>,
}

impl Vars {
    /// An empty set of variables. `further_names` are the variables that the tree declares beyond
    /// [`Var`].
    pub fn new(further_names: Arc<[String]>) -> Self {
        Self {
            slots: vec![None; Var::ALL.len() + further_names.len()],
            further_names,
        }
    }

    pub fn get(&self, var: Var) -> &str {
        self.text_in(var.slot()).unwrap_or_default()
    }

    pub fn value(&self, var: Var) -> Option<&Arc<Value>> {
        self.slots[var.slot()].as_ref()
    }

    pub fn has(&self, var: Var) -> bool {
        self.value(var).is_some()
    }

    /// The value, or `fallback` if it is unset.
    pub fn or<'a>(&'a self, var: Var, fallback: &'a str) -> &'a str {
        self.text_in(var.slot()).unwrap_or(fallback)
    }

    /// The value, read as a switch.
    pub fn flag(&self, var: Var) -> bool {
        is_true(self.get(var))
    }

    pub fn words(&self, var: Var) -> SplitWhitespace<'_> {
        self.get(var).split_whitespace()
    }

    /// The value, with `none` read as empty.
    pub fn unless_none(&self, var: Var) -> &str {
        match self.get(var) {
            "none" => "",
            text => text,
        }
    }

    /// A value followed by its `_EXTRA` companion.
    pub fn joined(&self, var: Var, extra: Var) -> String {
        match (self.get(var), self.get(extra)) {
            (text, "") | ("", text) => text.into(),
            (text, more) => format!("{text} {more}"),
        }
    }

    /// A path variable, taken from the base directory if it is relative.
    pub fn path(&self, var: Var) -> PathBuf {
        self.base_dir().join(self.get(var))
    }

    /// The directory that holds the package's source, build and stage.
    pub fn base_dir(&self) -> &Path {
        Path::new(self.get(Var::BASE_DIR))
    }

    pub fn source_dir(&self) -> PathBuf {
        self.path(Var::SUBDIR)
    }

    /// Whether one of the source and build directories holds the other.
    pub fn builds_in_source(&self) -> bool {
        let build = self.path(Var::BUILD_DIR);
        let source = self.source_dir();
        build.starts_with(&source) || source.starts_with(&build)
    }

    pub fn build_type(&self) -> BuildType {
        BuildType::from_name(self.get(Var::BUILD_TYPE)).unwrap_or(BuildType::Native)
    }

    /// The value of the variable called `name`, which may be one of the tree's further variables.
    pub fn named(&self, name: &str) -> Option<&str> {
        self.text_in(self.slot_of(name)?)
    }

    /// The name of every variable, set or not, in the order of their slots.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let known = Var::all().map(|var| -> &str { var.name() });
        known.chain(self.further_names.iter().map(String::as_str))
    }

    /// Every variable that is set, with its name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.names()
            .zip(&self.slots)
            .filter_map(|(name, value)| Some((name, value.as_deref()?)))
    }

    pub fn set(&mut self, var: Var, text: impl Into<String>) {
        self.set_slot(var.slot(), text.into());
    }

    pub fn set_if_unset(&mut self, var: Var, text: impl Into<String>) {
        if !self.has(var) {
            self.set(var, text);
        }
    }

    /// Sets the variable called `name`, if there is one.
    pub fn set_named(&mut self, name: &str, text: &str) {
        if let Some(slot) = self.slot_of(name) {
            self.set_slot(slot, text.into());
        }
    }

    /// Takes a value for each of [`Self::names`], in that order. An unchanged value keeps its
    /// origin.
    pub fn update(&mut self, texts: &mut impl Iterator<Item = String>) {
        for (slot, text) in (0..self.slots.len()).zip(texts) {
            if self.text_in(slot).unwrap_or_default() != text {
                self.set_slot(slot, text);
            }
        }
    }

    /// Changes a value, but keeps its layer and origin.
    pub(crate) fn refine(&mut self, var: Var, text: String) {
        let Some(old) = self.value(var) else {
            self.set(var, text);
            return;
        };

        let refined = Value {
            name: old.name.clone(),
            text,
            origin: old.origin,
        };
        self.overlay(var.slot(), Arc::new(refined));
    }

    /// Lays a value over a slot. An empty value never wins, and a built-in value wins only over
    /// another built-in value.
    pub(crate) fn overlay(&mut self, slot: VarSlot, value: Arc<Value>) {
        let old = self.slots[slot].as_ref();
        let is_set_by_user = old.is_some_and(|old| old.origin != Origin::BuiltIn);
        let gives_way = value.origin == Origin::BuiltIn && is_set_by_user;
        if !value.text.is_empty() && !gives_way {
            self.slots[slot] = Some(value);
        }
    }

    fn slot_of(&self, name: &str) -> Option<VarSlot> {
        self.names().position(|known| known == name)
    }

    fn text_in(&self, slot: VarSlot) -> Option<&str> {
        self.slots[slot].as_ref().map(|value| value.text.as_str())
    }

    fn set_slot(&mut self, slot: VarSlot, text: String) {
        if text.is_empty() {
            self.slots[slot] = None;
            return;
        }

        self.slots[slot] = Some(Arc::new(Value {
            name: String::new(),
            text,
            origin: Origin::Derived,
        }));
    }
}
