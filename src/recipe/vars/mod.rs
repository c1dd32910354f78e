//! One package's resolved variables, and where each value came from.

pub mod scope;
pub mod var;

use super::Var;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    BuiltIn,
    Tree,
    VarsFile,
    Environment,
    CommandLine,
    Derived,
}

/// A shell variable, shared by every package that takes its value.
#[derive(Debug)]
pub struct Value {
    pub name: String,
    pub text: String,
    pub origin: Origin,
}

impl Value {
    /// "DEFAULT_HOST" or "PKG_ZSH (command line)", for the package variable called `variable`.
    pub fn layer(&self, variable: &str) -> String {
        let layer = self
            .name
            .strip_suffix(variable)
            .unwrap_or(&self.name)
            .trim_end_matches('_');
        match self.origin {
            Origin::Tree => layer.into(),
            Origin::BuiltIn => format!("{layer} (built in)"),
            Origin::VarsFile => format!("{layer} (vars file)"),
            Origin::Environment => format!("{layer} (environment)"),
            Origin::CommandLine => format!("{layer} (command line)"),
            Origin::Derived => "derived".into(),
        }
    }
}

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    strum::IntoStaticStr,
    strum::VariantArray,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum BuildType {
    Host,
    Cross,
    Native,
}

impl BuildType {
    #[deprecated(note = "use `Named::from_name`")]
    pub fn parse(name: &str) -> Option<Self> {
        [Self::Host, Self::Cross, Self::Native]
            .into_iter()
            .find(|kind| kind.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Host => "host",
            Self::Cross => "cross",
            Self::Native => "native",
        }
    }
}

/// Slots are numbered as [`Var`] is, then as the further names that the tree declares. Empty means unset.
#[derive(Clone, Debug)]
pub struct Vars {
    slots: Vec<Option<Arc<Value>>>,
    further_names: Arc<[String]>,
}

impl Vars {
    pub fn new(further_names: Arc<[String]>) -> Self {
        Self {
            slots: vec![None; Var::ALL.len() + further_names.len()],
            further_names,
        }
    }

    pub fn get(&self, var: Var) -> &str {
        self.value(var).map_or("", |value| &value.text)
    }

    pub fn value(&self, var: Var) -> Option<&Arc<Value>> {
        self.slots[var as usize].as_ref()
    }

    pub fn has(&self, var: Var) -> bool {
        self.value(var).is_some()
    }

    pub fn or<'a>(&'a self, var: Var, fallback: &'a str) -> &'a str {
        if self.has(var) {
            self.get(var)
        } else {
            fallback
        }
    }

    pub fn flag(&self, var: Var) -> bool {
        is_true(self.get(var))
    }

    pub fn words(&self, var: Var) -> std::str::SplitWhitespace<'_> {
        self.get(var).split_whitespace()
    }

    /// The value, with `none` read as empty.
    pub fn unless_none(&self, var: Var) -> &str {
        Some(self.get(var))
            .filter(|text| *text != "none")
            .unwrap_or_default()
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

    pub fn base_dir(&self) -> &Path {
        Path::new(self.get(Var::BASE_DIR))
    }

    pub fn source_dir(&self) -> PathBuf {
        self.path(Var::SUBDIR)
    }

    pub fn builds_in_source(&self) -> bool {
        let (build, source) = (self.path(Var::BUILD_DIR), self.source_dir());
        build.starts_with(&source) || source.starts_with(&build)
    }

    pub fn build_type(&self) -> BuildType {
        BuildType::parse(self.get(Var::BUILD_TYPE)).unwrap_or(BuildType::Native)
    }

    pub fn set(&mut self, var: Var, text: impl Into<String>) {
        self.set_slot(var as usize, text.into());
    }

    pub fn set_if_unset(&mut self, var: Var, text: impl Into<String>) {
        if !self.has(var) {
            self.set(var, text);
        }
    }

    /// Changes a value, but keeps the name of its layer.
    pub(crate) fn refine(&mut self, var: Var, text: String) {
        match self.value(var) {
            Some(old) => self.put(
                var as usize,
                Arc::new(Value {
                    name: old.name.clone(),
                    text,
                    origin: old.origin,
                }),
            ),
            None => self.set(var, text),
        }
    }

    /// Sets the variable called `name`, if there is one.
    pub fn set_named(&mut self, name: &str, text: &str) {
        let slot = self.names().position(|known| known == name);
        if let Some(slot) = slot {
            self.set_slot(slot, text.into());
        }
    }

    /// Takes a value for each of [`Self::names`], in that order.
    pub fn update(&mut self, texts: &mut impl Iterator<Item = String>) {
        for (slot, text) in (0..self.slots.len()).zip(texts) {
            if self.slots[slot].as_ref().map_or("", |value| &value.text) != text {
                self.set_slot(slot, text);
            }
        }
    }

    fn set_slot(&mut self, slot: usize, text: String) {
        let value = Value {
            name: String::new(),
            text,
            origin: Origin::Derived,
        };
        self.slots[slot] = (!value.text.is_empty()).then(|| Arc::new(value));
    }

    /// Lays a value over a slot. An empty one never wins, and a built-in one only over another built-in.
    pub(crate) fn put(&mut self, slot: usize, value: Arc<Value>) {
        let held_by_user = self.slots[slot]
            .as_ref()
            .is_some_and(|old| old.origin != Origin::BuiltIn);
        if !(value.text.is_empty() || value.origin == Origin::BuiltIn && held_by_user) {
            self.slots[slot] = Some(value);
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        Var::ALL
            .iter()
            .map(|var| var.name() as &str)
            .chain(self.further_names.iter().map(String::as_str))
    }

    /// Every variable that is set.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.names()
            .zip(&self.slots)
            .filter_map(|(name, value)| Some((name, value.as_deref()?)))
    }

    pub fn named(&self, name: &str) -> Option<&str> {
        let slot = Var::parse(name).map(|var| var as usize).or_else(|| {
            Some(Var::ALL.len() + self.further_names.iter().position(|known| known == name)?)
        })?;
        self.slots[slot].as_ref().map(|value| value.text.as_str())
    }
}

pub fn is_true(text: &str) -> bool {
    !matches!(text.trim(), "" | "0" | "no" | "false")
}
