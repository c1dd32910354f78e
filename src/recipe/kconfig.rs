//! A Kconfig package's files of options: its `.config`, and the fragments that are laid over it.

use super::package::Package;
use super::tree::Tree;
use super::vars::{Var, Vars};
use indexmap::IndexMap;
use std::fmt;
use std::path::PathBuf;

pub const CONFIGURE_TYPE: &str = "kconfig";
pub const CONFIG_FILE: &str = ".config";

/// The target of make that writes the base configuration, if the recipe has no `KCONFIG`.
pub const DEFAULT_BASE: &str = "defconfig";

/// The value of an option that is switched off.
const OFF: &str = "n";

/// Whether the recipe asks for Kconfig.
pub fn is_used(vars: &Vars) -> bool {
    match vars.get(Var::CONFIGURE_TYPE) {
        "" => vars.has(Var::KCONFIG) || vars.has(Var::KCONFIG_FRAGMENTS),
        configure_type => configure_type == CONFIGURE_TYPE,
    }
}

/// The fragment that the package shell's `$D` writes. It is laid over all other fragments if it
/// exists.
pub fn local_fragment(tree: &Tree, package: &Package) -> PathBuf {
    tree.root
        .join(format!("files/{}.local.config", package.name))
}

/// The files of the tree that may shape the package's configuration.
pub fn files_in_tree(tree: &Tree, package: &Package) -> Vec<PathBuf> {
    let vars = &package.vars;
    if !is_used(vars) {
        return Vec::new();
    }

    let words = vars
        .words(Var::KCONFIG)
        .chain(vars.words(Var::KCONFIG_FRAGMENTS));
    let mut files: Vec<PathBuf> = words.map(|word| tree.root.join(word)).collect();
    files.push(local_fragment(tree, package));
    files.retain(|file| file.is_file());
    files
}

/// The copy of `.config` as the step `configure` left it.
pub fn configured_copy(vars: &Vars) -> PathBuf {
    vars.base_dir().join("configured.config")
}

/// Options by name, each with its value as it is written.
#[derive(Default)]
pub struct Options(IndexMap<String, String>);

impl Options {
    pub fn parse(text: &str) -> Self {
        let options = text.lines().filter_map(parse_line);
        Self(
            options
                .map(|(name, value)| (name.into(), value.into()))
                .collect(),
        )
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// These options, each as it is in `other`.
    pub fn with_values_of(mut self, other: &Self) -> Self {
        for (name, value) in &mut self.0 {
            *value = other.value_of(name).into();
        }
        self
    }

    /// An absent option counts as off.
    fn value_of(&self, name: &str) -> &str {
        self.0.get(name).map_or(OFF, String::as_str)
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.0.keys()
    }

    pub fn add(&mut self, later: Self) {
        self.0.extend(later.0);
    }

    /// The text of a configuration with these options in place of its own.
    pub fn laid_over(&self, text: &str) -> String {
        let mut result = String::new();
        for line in text.lines() {
            if parse_line(line).is_none_or(|(name, _)| !self.has(name)) {
                result += line;
                result.push('\n');
            }
        }
        result + &self.to_string()
    }

    /// The options whose value differs in `other`.
    pub fn differing_from(&self, other: &Self) -> Self {
        let mut differing = self.0.clone();
        differing.retain(|name, value| other.value_of(name) != value);
        Self(differing)
    }

    /// `NAME=value` for each of these options that does not hold in `actual`.
    pub fn unmet_in(&self, actual: &Self) -> Vec<String> {
        let unmet = self.differing_from(actual).0.into_iter();
        unmet
            .map(|(name, value)| format!("{name}={value}"))
            .collect()
    }
}

impl fmt::Display for Options {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for (name, value) in &self.0 {
            match value.as_str() {
                OFF => writeln!(out, "# {name} is not set")?,
                _ => writeln!(out, "{name}={value}")?,
            }
        }
        Ok(())
    }
}

/// The name and value in `NAME=value` or in `# NAME is not set`.
fn parse_line(line: &str) -> Option<(&str, &str)> {
    let line = line.trim();
    let (name, value) = match line.strip_prefix("# ") {
        Some(comment) => (comment.strip_suffix(" is not set")?, OFF),
        None => line.split_once('=')?,
    };

    let is_name = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    is_name.then_some((name, value))
}
