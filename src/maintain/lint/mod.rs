//! `lint`: finds settings and files that have no effect, and mistakes that would only show in a
//! build.
//!
//! Each check has a file, with a function that returns its [`Finding`]s. Those that search the
//! recipes' text share `recipe_texts`.

mod digests;
mod finding;
mod missing_patches;
mod recipe_errors;
mod recipe_texts;
mod shell_syntax;
mod unused_hooks;
mod unused_patches;
mod unused_variables;
mod unused_vars_files;

pub use finding::Finding;

use crate::recipe::Tree;
use anyhow::Result;
use recipe_texts::RecipeTexts;
use std::collections::BTreeSet;

/// Runs every check. The findings are sorted by file and line, and none comes twice.
pub fn check(tree: &Tree) -> Result<Vec<Finding>> {
    let texts = RecipeTexts::read(tree);

    let mut findings = BTreeSet::new();
    findings.extend(unused_variables::check(tree, &texts));
    findings.extend(unused_hooks::check(tree, &texts));
    findings.extend(unused_vars_files::check(tree, &texts)?);
    findings.extend(shell_syntax::check(tree, &texts)?);
    findings.extend(unused_patches::check(tree, &texts)?);

    for package in tree.packages.values().filter(|package| !package.disabled) {
        findings.extend(recipe_errors::check(tree, package));
        findings.extend(digests::check(tree, package));
        findings.extend(missing_patches::check(tree, package));
    }
    Ok(findings.into_iter().collect())
}
