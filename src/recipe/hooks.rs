//! A package's shell code: which hooks it has, and the text that they consist of.

use super::step::{Step, StepSet};
use super::vars::Scope;
use crate::graph;
use crate::named::Named;
use crate::process::Env;
use crate::shell::script::{self, Functions, Outline};
use indexmap::IndexMap;
use std::sync::{Arc, LazyLock};

/// A point in a build at which a recipe can have a shell function called.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Hook {
    Pre(Step),
    /// Takes the place of the built-in step.
    Instead(Step),
    Post(Step),
    /// Takes the place of `make check` under `--test`.
    Check,
    /// Takes the place of all steps.
    All,
}

impl Hook {
    pub fn every() -> impl Iterator<Item = Hook> {
        let steps = StepSet::ALL.without(Step::Finish).iter();
        steps
            .flat_map(|step| [Hook::Pre(step), Hook::Instead(step), Hook::Post(step)])
            .chain([Hook::Check, Hook::All])
    }

    /// How the name of its function ends.
    pub fn suffix(self) -> String {
        match self {
            Hook::Pre(step) => format!("{step}_pre"),
            Hook::Instead(step) => step.name().into(),
            Hook::Post(step) => format!("{step}_post"),
            Hook::Check => "check".into(),
            Hook::All => "all".into(),
        }
    }

    pub fn step(self) -> Option<Step> {
        match self {
            Hook::Pre(step) | Hook::Instead(step) | Hook::Post(step) => Some(step),
            Hook::Check | Hook::All => None,
        }
    }

    /// There can be two: `configure_patch_pre` is both a step and the hook before
    /// `configure_patch`, and its function runs in both roles.
    fn with_suffix(suffix: &str) -> impl Iterator<Item = Hook> {
        static SUFFIXES: LazyLock<Vec<(Hook, String)>> =
            LazyLock::new(|| Hook::every().map(|hook| (hook, hook.suffix())).collect());

        let matching = SUFFIXES.iter().filter(move |(_, known)| known == suffix);
        matching.map(|(hook, _)| *hook)
    }
}

/// The shell code that a package's hooks come from. Many packages can share one.
///
/// For a group recipe, it is the package's vars files, of which there may be none. For a recipe of
/// another format, it is our adapter: a script whose hooks run that format's recipes.
#[derive(Debug, Default)]
pub struct HookCode {
    /// The script that defines the hooks. The package's shell runs it before the package's
    /// variables are set.
    pub setup: String,
    /// Whether it is vars files and not an adapter. Vars files may use anything in the tree, so
    /// their shell loads the tree first.
    pub is_group_recipe: bool,
    /// Whether `/bin/sh` is not enough to run it.
    pub needs_bash: bool,
    /// The names of the vars files, for messages.
    pub files: Vec<String>,
    /// Its functions and its top level, with those of the files that it sources.
    pub outline: Outline,
    /// The variables that its top level changes.
    pub variables: Scope,
    /// The variables that its top level exports.
    pub exports: Env,
    /// Why it could not be loaded. Every package that uses it fails with this cause.
    pub fault: Option<String>,
}

/// The hooks of one package.
#[derive(Clone, Debug, Default)]
pub struct Hooks {
    pub code: Arc<HookCode>,
    /// Hooks are called `pkg_<stem>_<suffix>`. The first stem that has one wins.
    pub stems: Vec<String>,
    /// The hooks that can be seen in the text, each with the name of its function.
    pub found: IndexMap<Hook, String>,
}

impl Hooks {
    /// Looks for hooks among the functions of `code`, and then among the tree's.
    pub fn new(code: Arc<HookCode>, stems: Vec<String>, tree_functions: &Functions) -> Self {
        let functions = || code.outline.functions.keys().chain(tree_functions.keys());
        let mut found = IndexMap::new();

        for stem in &stems {
            for (hook, function) in hooks_among(functions(), &format!("pkg_{stem}_")) {
                found.entry(hook).or_insert(function);
            }
        }

        // A function `pkg_<step>` replaces that step for every package.
        for (hook, function) in hooks_among(functions(), "pkg_") {
            if matches!(hook, Hook::Instead(_)) {
                found.entry(hook).or_insert(function);
            }
        }
        Self { code, stems, found }
    }

    /// The names that a function for this hook could have, the winning one first.
    pub fn candidates(&self, hook: Hook) -> impl Iterator<Item = String> {
        self.stems
            .iter()
            .map(move |stem| format!("pkg_{stem}_{}", hook.suffix()))
    }

    /// Commands at the top of a vars file may define hooks that the text does not show.
    pub fn needs_shell(&self) -> bool {
        !self.found.is_empty() || self.code.outline.runs_commands
    }

    pub fn has_all_hook(&self) -> bool {
        self.found.contains_key(&Hook::All)
    }

    /// Whether a hook runs before, after or in place of one of the steps.
    pub fn has_hook_in(&self, steps: StepSet) -> bool {
        let mut hooked_steps = self.found.keys().filter_map(|hook| hook.step());
        self.has_all_hook() || hooked_steps.any(|step| steps.contains(step))
    }

    /// Whether a build that begins at `first` would run a hook without something that an earlier
    /// one may have left in their shell, and that is not saved as its variables are.
    pub fn would_miss_shell_state(&self, first: Step) -> bool {
        if !self.code.is_group_recipe || !self.has_hook_in(StepSet::starting_at(first)) {
            return false;
        }

        let functions = &self.code.outline.functions;
        let mut earlier_hooks = Vec::new();
        for (hook, function) in &self.found {
            if hook.step().is_some_and(|step| step < first) {
                earlier_hooks.push(function.as_str());
            }
        }

        let body_of = |name: &str| functions.get(name).map_or("", String::as_str);
        let called = graph::reachable(earlier_hooks, |name| {
            script::identifiers(body_of(name)).filter(|word| functions.contains_key(*word))
        });
        called
            .into_iter()
            .any(|name| script::changes_its_shell(body_of(name)))
    }

    /// The text of a function and of every function that it names, directly or not.
    ///
    /// Stored fingerprints hold a digest of it, so neither its form nor its order may change.
    pub fn text_of(&self, function: &str, tree_functions: &Functions) -> String {
        let own_functions = &self.code.outline.functions;
        let body_of = |name: &str| own_functions.get(name).or_else(|| tree_functions.get(name));
        let functions_named_by = |name: &str| {
            let body = body_of(name).map_or("", String::as_str);
            script::identifiers(body).filter(|word| body_of(word).is_some())
        };

        let mut text = String::new();
        for name in graph::reachable([function], functions_named_by) {
            if let Some(body) = body_of(name) {
                text.push_str(name);
                text.push_str(body);
            }
        }
        text
    }
}

/// The functions whose names are `prefix` and a hook's suffix, each with that hook.
fn hooks_among<'a>(
    functions: impl Iterator<Item = &'a String>,
    prefix: &str,
) -> Vec<(Hook, String)> {
    let mut hooks = Vec::new();
    for function in functions {
        if let Some(suffix) = function.strip_prefix(prefix) {
            hooks.extend(Hook::with_suffix(suffix).map(|hook| (hook, function.clone())));
        }
    }
    hooks
}

#[cfg(test)]
mod tests {
    use super::Hooks;
    use crate::shell::script::Outline;

    #[test]
    fn the_text_of_a_hook_has_the_nearest_functions_first() {
        let functions = Outline::of("a() { b; c; }; b() { d; a; }; c() { x; }; d() { y; }");
        assert_eq!(
            Hooks::default().text_of("a", &functions.functions),
            "a( ) { b ; c ; } b( ) { d ; a ; } c( ) { x ; } d( ) { y ; } "
        );
    }
}
