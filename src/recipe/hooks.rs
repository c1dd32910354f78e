//! A package's shell code: which hooks it has, and the text that they consist of.

use super::vars::scope::Scope;
use super::{Step, StepSet};
use crate::process::Env;
use crate::shell::script;
use crate::shell::script::{Functions, Outline};
use indexmap::{IndexMap, IndexSet};
use std::sync::{Arc, LazyLock};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Hook {
    Pre(Step),
    Instead(Step),
    Post(Step),
    /// Takes the place of `make check` under `--test`.
    Check,
    All,
}

impl Hook {
    pub fn every() -> impl Iterator<Item = Hook> {
        let steps = StepSet::ALL.without(Step::Finish).iter();
        steps
            .flat_map(|step| [Hook::Pre(step), Hook::Instead(step), Hook::Post(step)])
            .chain([Hook::Check, Hook::All])
    }

    /// `configure_patch_pre` is both a step and the hook before `configure_patch`; it runs in both roles.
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
}

/// Shell code that packages share: one set of vars files, or one recipe format's adapter.
#[derive(Debug, Default)]
pub struct HookCode {
    /// Sourced in the package's shell before its variables are set.
    pub setup: String,
    /// The whole tree is sourced first. Adapters have no use for it.
    pub is_group_recipe: bool,
    pub needs_bash: bool,
    pub files: Vec<String>,
    pub outline: Outline,
    /// What sourcing it sets and exports.
    pub variables: Scope,
    pub exports: Env,
    pub fault: Option<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Hooks {
    pub code: Arc<HookCode>,
    /// Hooks are called `pkg_<stem>_<suffix>`; the first stem that has one wins.
    pub stems: Vec<String>,
    /// The hooks that can be seen in the text, with their function names.
    pub found: IndexMap<Hook, String>,
}

impl Hooks {
    pub fn new(code: Arc<HookCode>, stems: Vec<String>, tree_functions: &Functions) -> Self {
        static BY_SUFFIX: LazyLock<Vec<(Hook, String)>> =
            LazyLock::new(|| Hook::every().map(|hook| (hook, hook.suffix())).collect());
        let mut found = IndexMap::new();
        // A function `pkg_<step>` replaces that step for every package.
        for start in stems
            .iter()
            .map(|stem| ["pkg_", stem, "_"].concat())
            .chain(["pkg_".into()])
        {
            for name in code.outline.functions.keys().chain(tree_functions.keys()) {
                let Some(suffix) = name.strip_prefix(&start) else {
                    continue;
                };
                let fits = |(hook, known): &&(Hook, String)| {
                    known == suffix && (start != "pkg_" || matches!(hook, Hook::Instead(_)))
                };
                BY_SUFFIX
                    .iter()
                    .filter(fits)
                    .for_each(|(hook, _)| _ = found.entry(*hook).or_insert_with(|| name.clone()));
            }
        }
        Self { code, stems, found }
    }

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

    pub fn has_hook_in(&self, steps: StepSet) -> bool {
        self.found
            .keys()
            .any(|hook| *hook == Hook::All || hook.step().is_some_and(|step| steps.contains(step)))
    }

    /// The text of a function and of every function that it names, directly or not.
    pub fn text_of(&self, function: &str, tree_functions: &Functions) -> String {
        let body = |name: &str| {
            self.code
                .outline
                .functions
                .get(name)
                .or_else(|| tree_functions.get(name))
        };
        let (mut names, mut text, mut next) = (IndexSet::from([function]), String::new(), 0);
        while let Some(&name) = names.get_index(next) {
            if let Some(code) = body(name) {
                text.push_str(name);
                text.push_str(code);
                names.extend(script::identifiers(code).filter(|name| body(name).is_some()));
            }
            next += 1;
        }
        text
    }
}
