//! Finds functions that are named like hooks, but that nothing calls.

use super::finding::{Finding, FindingKind};
use super::recipe_texts::RecipeTexts;
use crate::maintain::variable_names::did_you_mean;
use crate::recipe::hooks::Hook;
use crate::recipe::{Package, Tree};
use crate::spelling::closest;
use std::collections::BTreeSet;

const HOOK_PREFIX: &str = "pkg_";

pub fn check(tree: &Tree, texts: &RecipeTexts) -> Vec<Finding> {
    let mut findings = Vec::new();
    for function in unattached_functions(tree) {
        // The definition is one mention. Any further mention may be a call.
        if texts.count_identifier(function) > 1 {
            continue;
        }

        let suggestion = did_you_mean(similar_hook(tree, function));
        let message = format!("{function} is no package's hook, and nothing calls it{suggestion}");
        if let Some(finding) = texts.finding_at(function, FindingKind::Hook, message) {
            findings.push(finding);
        }
    }
    findings
}

/// The packages whose hooks are shell functions that the tree's author wrote.
fn group_recipes(tree: &Tree) -> impl Iterator<Item = &Package> {
    let packages = tree.packages.values();
    packages.filter(|package| package.hooks.code.is_group_recipe)
}

/// The functions that are named like hooks, and are no package's hook.
fn unattached_functions(tree: &Tree) -> BTreeSet<&String> {
    let mut functions: BTreeSet<&String> = tree.functions.keys().collect();
    for package in group_recipes(tree) {
        functions.extend(package.hooks.code.outline.functions.keys());
    }
    functions.retain(|name| name.starts_with(HOOK_PREFIX));

    for package in group_recipes(tree) {
        for hook in package.hooks.found.values() {
            functions.remove(hook);
        }
    }
    functions
}

/// The hook name that `function` is probably a typo of. The candidates are the hooks of each
/// package that defines the function or is named in it.
fn similar_hook(tree: &Tree, function: &str) -> Option<String> {
    let mut candidates = Vec::new();
    for package in group_recipes(tree) {
        let defines_it = package.hooks.code.outline.functions.contains_key(function);
        if defines_it || function.contains(&package.name) {
            candidates.extend(Hook::every().flat_map(|hook| package.hooks.candidates(hook)));
        }
    }

    closest(function, candidates.iter().map(String::as_str))
        .filter(|meant| *meant != function)
        .map(String::from)
}
