//! Finds files in `vars/` that belong to no package.

use super::finding::{Finding, FindingKind};
use super::recipe_texts::RecipeTexts;
use crate::fs;
use crate::maintain::variable_names::did_you_mean;
use crate::recipe::Tree;
use crate::spelling::closest;
use anyhow::Result;
use std::path::Path;

pub fn check(tree: &Tree, texts: &RecipeTexts) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    for path in fs::list(&tree.root.join("vars"))? {
        if path.extension().is_none_or(|extension| extension != "vars") {
            continue;
        }

        // A recipe that mentions the file may source it.
        let name = fs::file_name(&path);
        let file = format!("vars/{name}");
        if texts.by_file.contains_key(&file) || texts.mention(&name) {
            continue;
        }

        let suggestion = did_you_mean(similar_name(tree, &path));
        let message = format!("no package uses this file{suggestion}");
        findings.push(Finding::in_file(&file, FindingKind::Hook, message));
    }
    Ok(findings)
}

/// The name that the vars file of a similarly named package would have.
fn similar_name(tree: &Tree, path: &Path) -> Option<String> {
    let stem = fs::file_name(&path.with_extension(""));
    closest(&stem, tree.names())
        .filter(|package| *package != stem)
        .map(|package| format!("{package}.vars"))
}
