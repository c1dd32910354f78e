//! Tells whether a variable's name means anything to a tree, and what a mistyped one was meant to
//! be.
//!
//! Most names are a layer, an underscore and a variable: `PKG_ZSH` and `CONFIGURE_ARGS`. Both may
//! hold underscores of their own, so every way to split a name is tried.

use crate::named::Named;
use crate::recipe::names::upper;
use crate::recipe::request::BUILD_VARIABLES;
use crate::recipe::{Tree, Var};
use crate::shell::script;
use crate::spelling::closest;
use std::collections::{BTreeSet, HashSet};
use std::fmt::Display;

/// How the names of a package's layers start.
pub const PACKAGE_PREFIX: &str = "PKG_";

/// These are read in any layer but a package's.
const GROUP_VARIABLES: &[&str] = &[
    "AUTO",
    "FORCE",
    "GROUP_DEPENDS",
    "PACKAGES",
    "PREREQS",
    "PREREQS_HINT",
    "WARNING",
];

/// These are read in any layer, even if the tree does not list them as package variables.
const ALWAYS_LAYERED: &[&str] = &["DEPENDS", "DISABLED", "INHERIT_FROM", "VARS_FILE"];

/// These are read under their whole names, as the build variables are.
const TREE_VARIABLES: &[&str] = &[
    "DEFAULT_BUILD_CPUS",
    "DEFAULT_BUILD_STEPS",
    "DEFAULT_BUILD_VARS",
    "DEFAULT_CLEAR_ENV_VARS_EXCEPT",
    "DEFAULT_GIT_ARGS",
    "DEFAULT_ZIPDIST_FNAME_PREFIX",
    "PREFIX_CROSS",
    "PREFIX_LOCAL",
    "PREFIX_MINGW32",
    "PREFIX_MINIPIX",
    "PREFIX_NATIVE",
    "PREFIX_ROOT",
    "PREFIX_RPM",
];

/// A layer's name that takes more edits than this to correct is not taken for a typo.
const MAX_EDITS_IN_LAYER: usize = 2;

/// Warns of each name, overridden on the command line, that nothing in the tree reads.
pub fn warn_of_unread_overrides<'a>(tree: &Tree, overridden: impl Iterator<Item = &'a str>) {
    // Collecting the tree's names takes time, and the usual overrides can do without.
    let unusual: Vec<&str> = overridden.filter(|name| !is_unlayered(name)).collect();
    if unusual.is_empty() {
        return;
    }

    let names = VariableNames::new(tree);
    for name in unusual {
        if !names.is_used(name) {
            log::warn!("nothing reads {name}{}", did_you_mean(names.meant(name)));
        }
    }
}

/// The end of a message about a mistyped name. It is empty if there is nothing to suggest.
pub fn did_you_mean(meant: Option<impl Display>) -> String {
    match meant {
        Some(meant) => format!("; did you mean {meant}?"),
        None => String::new(),
    }
}

/// The names of variables that mean something to one tree.
pub struct VariableNames<'a> {
    tree: &'a Tree,
    /// `DEFAULT`, `DEFAULT_HOST`, each group, `PKG_ZSH`, `PKG_ZSH_DEBUG` and so on.
    layers: BTreeSet<String>,
    /// The variable names that may follow a layer's name, as candidates for suggestions.
    layered_variables: Vec<&'a str>,
    /// Every name that the tree's shell code reads.
    read_by_code: HashSet<&'a str>,
}

impl<'a> VariableNames<'a> {
    pub fn new(tree: &'a Tree) -> Self {
        Self {
            tree,
            layers: layer_names(tree),
            layered_variables: layered_variables(tree),
            read_by_code: names_read_by_code(tree),
        }
    }

    pub fn is_used(&self, name: &str) -> bool {
        self.read_by_code.contains(name)
            || is_unlayered(name)
            || self.tree.exports.contains_key(name)
            || splits(name).any(|split| self.is_read_in_layer(split))
    }

    pub fn is_layer(&self, name: &str) -> bool {
        self.layers.contains(name)
    }

    /// Whether the name starts as one of a package's or a group's variables does.
    pub fn starts_with_layer(&self, name: &str) -> bool {
        splits(name).any(|split| self.is_layer(split.layer))
    }

    /// The name that an unused one is probably a typo of.
    pub fn meant(&self, name: &str) -> Option<String> {
        self.with_variable_corrected(name)
            .or_else(|| self.with_layer_corrected(name))
            .or_else(|| closest(name, unlayered_names()).map(String::from))
            .filter(|meant| meant != name)
    }

    fn is_read_in_layer(&self, SplitName { layer, variable }: SplitName) -> bool {
        if !self.is_layer(layer) {
            return false;
        }

        let is_group_variable =
            GROUP_VARIABLES.contains(&variable) && !layer.starts_with(PACKAGE_PREFIX);
        self.tree.slots.contains(variable)
            || is_group_variable
            || ALWAYS_LAYERED.contains(&variable)
    }

    /// The name with a typo in its variable part corrected. The longest layer is tried first.
    fn with_variable_corrected(&self, name: &str) -> Option<String> {
        for SplitName { layer, variable } in splits(name).rev() {
            if !self.is_layer(layer) || Var::from_name(variable).is_some() {
                continue;
            }
            if let Some(variable) = self.similar_variable(variable) {
                return Some(format!("{layer}_{variable}"));
            }
        }
        None
    }

    /// The name with a typo in its layer part corrected. The longest variable is tried first.
    fn with_layer_corrected(&self, name: &str) -> Option<String> {
        for SplitName { layer, variable } in splits(name) {
            if self.tree.slots.contains(variable)
                && let Some(layer) = self.similar_layer(layer)
            {
                return Some(format!("{layer}_{variable}"));
            }
        }
        None
    }

    /// A known variable that is spelt nearly like `typed`, or has the same words in another order.
    fn similar_variable(&self, typed: &str) -> Option<&'a str> {
        let mut known = self.layered_variables.iter().copied();
        closest(typed, known.clone()).or_else(|| known.find(|name| words(name) == words(typed)))
    }

    /// A known layer that is spelt nearly like `typed`. `PKG_` is ignored, or short names would
    /// look alike.
    fn similar_layer(&self, typed: &str) -> Option<String> {
        let (prefix, typed) = match typed.strip_prefix(PACKAGE_PREFIX) {
            Some(package) => (PACKAGE_PREFIX, package),
            None => ("", typed),
        };

        let layers = self.layers.iter();
        let near = layers
            .filter_map(|layer| layer.strip_prefix(prefix))
            .filter(|known| strsim::osa_distance(typed, known) <= MAX_EDITS_IN_LAYER);
        Some(format!("{prefix}{}", closest(typed, near)?))
    }
}

/// One way to read a name as a layer and a variable.
struct SplitName<'a> {
    layer: &'a str,
    variable: &'a str,
}

/// Every way to split the name at an underscore, from left to right.
fn splits(name: &str) -> impl DoubleEndedIterator<Item = SplitName<'_>> {
    name.match_indices('_').map(|(at, _)| SplitName {
        layer: &name[..at],
        variable: &name[at + 1..],
    })
}

fn words(name: &str) -> BTreeSet<&str> {
    name.split('_').collect()
}

fn unlayered_names<'a>() -> impl Iterator<Item = &'a str> {
    BUILD_VARIABLES.iter().chain(TREE_VARIABLES).copied()
}

fn is_unlayered(name: &str) -> bool {
    unlayered_names().any(|known| known == name)
}

fn layer_names(tree: &Tree) -> BTreeSet<String> {
    let mut layers = BTreeSet::new();
    for build_type in ["", "_HOST", "_CROSS", "_NATIVE"] {
        layers.insert(format!("DEFAULT{build_type}"));
    }

    for group in tree.groups.keys() {
        layers.insert(upper(group));
        layers.insert(format!("DEFAULT_{}", upper(group)));
    }

    // A parent need not be a package itself.
    let parents = tree.packages.values().filter_map(|it| it.parent());
    let parent_names = parents.map(|parent| parent.name.as_str());
    for package in tree.names().chain(parent_names) {
        for kind in ["", "_DEBUG", "_RELEASE"] {
            layers.insert(format!("{PACKAGE_PREFIX}{}{kind}", upper(package)));
        }
    }
    layers
}

fn layered_variables(tree: &Tree) -> Vec<&str> {
    let mut variables: Vec<&str> = Var::names().collect();
    variables.extend(tree.slots.further_names.iter().map(String::as_str));
    variables.retain(|name| tree.slots.contains(name));
    variables.extend(GROUP_VARIABLES);
    variables
}

fn names_read_by_code(tree: &Tree) -> HashSet<&str> {
    // Many packages have the same code, and a set has each text once.
    let mut texts: HashSet<&str> = tree.files.iter().map(|file| file.text.as_str()).collect();
    for package in tree.packages.values() {
        texts.insert(&package.hooks.code.setup);
    }

    let expansions = texts.into_iter().flat_map(|code| code.split('$').skip(1));
    expansions.filter_map(expanded_name).collect()
}

/// The name that follows a `$`, unless it is only given a default there.
fn expanded_name(after_dollar: &str) -> Option<&str> {
    let text = after_dollar.trim_start_matches(['{', '#']);
    let name = script::identifiers(text).next()?;
    let rest = text.strip_prefix(name)?;

    let gives_default = rest.starts_with(":=") || rest.starts_with('=');
    if gives_default { None } else { Some(name) }
}

#[cfg(test)]
mod tests {
    use super::expanded_name;

    #[test]
    fn giving_a_default_is_not_reading() {
        assert_eq!(expanded_name("{#NAME} x"), Some("NAME"));
        assert_eq!(expanded_name("{NAME:-x}"), Some("NAME"));
        assert_eq!(expanded_name("{NAME:=x}"), None);
        assert_eq!(expanded_name("(command)"), None);
    }
}
