//! What a hook shell must load of the tree.
//!
//! If each hook shell sourced all recipes, a build's time would grow with the square of the tree. Code
//! can reach a variable or a function only by naming it, unless it evaluates text. So a package whose
//! code evaluates nothing, and calls no function of the tree, gets only the variables that it names.

use super::load::is_shells_own;
use super::package::Package;
use super::shell_file::Role;
use super::tree::Tree;
use crate::shell::script::{self, Outline, Token, TokenKind};
use crate::{graph, shell};
use std::collections::{BTreeSet, HashSet};

/// The commands that run text as code, or that change a shell in more than its variables. `source_opt`
/// is an operation of `rtl_fileop`.
const FAR_REACHING_COMMANDS: [&str; 9] = [
    "alias",
    "eval",
    "readonly",
    "source",
    "source_opt",
    "trap",
    "ulimit",
    "umask",
    "unset",
];

/// `hook_shell.sh` reads this variable of the tree.
const READ_BY_DRIVER: &str = "BUILD_WORKDIR";

/// Variables that each shell sets for itself.
const SET_BY_SHELL: [&str; 9] = [
    "EUID",
    "IFS",
    "LINENO",
    "OPTIND",
    "PPID",
    "RANDOM",
    "SECONDS",
    "SHELLOPTS",
    "UID",
];

/// What is the same for the hook shells of all packages.
pub struct HookSetUp {
    /// The names of the functions that the tree's files define. `None` if sourcing its recipes may leave
    /// more than variables and these functions.
    tree_functions: Option<HashSet<String>>,
    /// The names of the tree's variables, in order.
    variable_names: BTreeSet<String>,
}

impl HookSetUp {
    pub fn of(tree: &Tree) -> Self {
        let is_plain = !tree.recipe_files().any(|file| reaches_far(&file.text));

        let mut names: HashSet<String> = tree.functions.keys().cloned().collect();
        for file in tree.files.iter().filter(|file| file.role == Role::Library) {
            names.extend(Outline::of(&file.text).functions.into_keys());
        }
        Self {
            tree_functions: is_plain.then_some(names),
            variable_names: tree.scope.values().map(|it| it.name.clone()).collect(),
        }
    }

    /// Shell code that sets the tree's variables which the package's vars files name, directly or
    /// through another's value. `None` if the package needs all recipes sourced.
    pub fn named_variables(&self, tree: &Tree, package: &Package) -> Option<String> {
        let outline = &package.hooks.code.outline;
        let tree_functions = self.tree_functions.as_ref()?;

        let mut named = vec![READ_BY_DRIVER];
        for code in outline.functions.values().chain([&outline.top_level]) {
            if reaches_far(code) {
                return None;
            }
            named.extend(script::identifiers(code));
        }
        named.extend(package.hooks.found.values().map(String::as_str));

        let reached = graph::reachable(named, |name| {
            let values = self.variables_for(name).map(|it| tree.scope.get(it));
            let own_value = name
                .strip_prefix("PKG_")
                .and_then(|it| package.vars.named(it));
            Vec::from_iter(values.chain(own_value).flat_map(script::identifiers))
        });
        if reached.iter().any(|name| tree_functions.contains(*name)) {
            return None;
        }

        let variables = reached.iter().flat_map(|name| self.variables_for(name));
        let inherited = tree.request.kept_env([]);
        let mut script = String::new();
        for name in BTreeSet::from_iter(variables) {
            let value = tree.scope.get(name);
            let is_inherited = inherited.get(name).is_some_and(|old| old == value);
            if !is_inherited && !is_shells_own(name) && !SET_BY_SHELL.contains(&name) {
                shell::assign(&mut script, name, value);
            }
        }
        Some(script)
    }

    /// The variables that a word may stand for. A word such as the `PKG_` of `PKG_${name}_URL` is the
    /// start of many.
    fn variables_for<'a>(&'a self, word: &'a str) -> impl Iterator<Item = &'a str> {
        let from_word = self.variable_names.range(word.to_owned()..);
        let matching = from_word.take_while(move |name| {
            *name == word || (word.ends_with('_') && name.starts_with(word))
        });
        matching.map(String::as_str)
    }
}

fn reaches_far(code: &str) -> bool {
    code.contains("${!") || script::tokens(code).iter().any(is_far_reaching)
}

fn is_far_reaching(token: &Token) -> bool {
    let text = token.text;
    if text.contains("$(") || text.contains('`') {
        let mut words = script::identifiers(text);
        return text.contains(". ") || words.any(|word| FAR_REACHING_COMMANDS.contains(&word));
    }
    FAR_REACHING_COMMANDS.contains(&text) || (token.kind == TokenKind::Command && text == ".")
}
