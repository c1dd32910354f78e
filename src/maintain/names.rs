//! Tells whether a variable's name means anything to a tree.

use crate::recipe::groups::upper;
use crate::recipe::request::BUILD_VARIABLES;
use crate::recipe::{Tree, Var};
use crate::shell::script;
use crate::spelling::closest;
use std::collections::{BTreeSet, HashSet};

const GROUP_VARIABLES: &[&str] = &[
    "AUTO",
    "FORCE",
    "GROUP_DEPENDS",
    "PACKAGES",
    "PREREQS",
    "PREREQS_HINT",
];

const OTHERS: &[&str] = &[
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

pub struct Names<'a> {
    tree: &'a Tree,
    /// `DEFAULT`, `DEFAULT_HOST`, each group, `PKG_ZSH`, `PKG_ZSH_DEBUG` and so on.
    layers: BTreeSet<String>,
    variables: Vec<&'a str>,
    /// Every name that some code reads.
    read: HashSet<&'a str>,
}

/// The names that follow a `$`, less those that are only given a default there.
fn names_read(code: &str) -> impl Iterator<Item = &str> {
    code.split('$').skip(1).filter_map(|rest| {
        let rest = rest.trim_start_matches(['{', '#']);
        script::identifiers(rest).next().filter(|name| {
            rest.strip_prefix(name)
                .is_some_and(|after| !after.starts_with(":=") && !after.starts_with('='))
        })
    })
}

impl<'a> Names<'a> {
    pub fn new(tree: &'a Tree) -> Self {
        let packages = tree.packages.values().flat_map(|package| {
            [package.name.as_str()]
                .into_iter()
                .chain(package.parent().map(|parent| parent.name.as_str()))
        });
        let own = packages.flat_map(|name| {
            ["", "_DEBUG", "_RELEASE"].map(|kind| format!("PKG_{}{kind}", upper(name)))
        });
        let groups = tree
            .groups
            .keys()
            .flat_map(|name| [upper(name), format!("DEFAULT_{}", upper(name))]);
        let layers = own
            .chain(groups)
            .chain(["", "_HOST", "_CROSS", "_NATIVE"].map(|kind| format!("DEFAULT{kind}")))
            .collect();
        let variables = Var::ALL
            .iter()
            .map(|var| var.name())
            .chain(tree.slots.further_names.iter().map(String::as_str));
        let hooks = tree
            .packages
            .values()
            .map(|package| package.hooks.code.setup.as_str());
        let read = tree
            .files
            .iter()
            .map(|file| file.text.as_str())
            .chain(hooks)
            .collect::<HashSet<_>>()
            .into_iter()
            .flat_map(names_read)
            .collect();
        Self {
            tree,
            layers,
            variables: variables.filter(|name| tree.slots.contains(name)).collect(),
            read,
        }
    }

    fn splits(name: &str) -> impl DoubleEndedIterator<Item = (&str, &str)> {
        name.match_indices('_')
            .map(|(at, _)| (&name[..at], &name[at + 1..]))
    }

    pub fn is_used(&self, name: &str) -> bool {
        let is_groups =
            |layer: &str, rest: &str| GROUP_VARIABLES.contains(&rest) && !layer.starts_with("PKG_");
        let is_read = |layer, rest| {
            self.tree.slots.contains(rest)
                || is_groups(layer, rest)
                || matches!(rest, "DEPENDS" | "DISABLED" | "INHERIT_FROM" | "VARS_FILE")
        };
        self.read.contains(name)
            || BUILD_VARIABLES.contains(&name)
            || OTHERS.contains(&name)
            || self.tree.exports.contains_key(name)
            || Self::splits(name)
                .any(|(layer, rest)| self.layers.contains(layer) && is_read(layer, rest))
    }

    /// The name that an unused one is probably a typo of.
    pub fn meant(&self, name: &str) -> Option<String> {
        let variables = || self.variables.iter().chain(GROUP_VARIABLES).copied();
        let sorted = |name: &str| name.split('_').map(String::from).collect::<BTreeSet<_>>();
        let like = |rest: &str| {
            closest(rest, variables())
                .or_else(|| variables().find(|known| sorted(known) == sorted(rest)))
        };
        let mut in_layer = Self::splits(name)
            .rev()
            .filter(|(layer, rest)| self.layers.contains(*layer) && Var::parse(rest).is_none());
        let mut of_variable = Self::splits(name).filter(|(_, rest)| self.tree.slots.contains(rest));
        let by_variable =
            in_layer.find_map(|(layer, rest)| Some(format!("{layer}_{}", like(rest)?)));
        let by_layer = || {
            of_variable.find_map(|(layer, rest)| {
                let (start, layer) = layer
                    .strip_prefix("PKG_")
                    .map_or(("", layer), |layer| ("PKG_", layer));
                let is_near = |known: &&str| strsim::osa_distance(layer, known) <= 2;
                Some(format!(
                    "{start}{}_{rest}",
                    closest(
                        layer,
                        self.layers
                            .iter()
                            .filter_map(|known| known.strip_prefix(start))
                            .filter(is_near)
                    )?
                ))
            })
        };
        by_variable
            .or_else(by_layer)
            .or_else(|| {
                closest(name, BUILD_VARIABLES.iter().chain(OTHERS).copied()).map(String::from)
            })
            .filter(|meant| meant != name)
    }

    pub fn is_layer(&self, name: &str) -> bool {
        self.layers.contains(name)
    }

    /// Whether the name starts as one of a package's or a group's variables does.
    pub fn is_in_a_layer(&self, name: &str) -> bool {
        Self::splits(name).any(|(layer, _)| self.layers.contains(layer))
    }
}
