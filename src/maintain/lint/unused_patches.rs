//! Finds files in `patches/` that no package applies, usually since its version has changed.

use super::finding::{Finding, FindingKind};
use super::recipe_texts::RecipeTexts;
use crate::fs;
use crate::recipe::{Package, Step, Tree, patch_stem};
use anyhow::Result;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

pub fn check(tree: &Tree, texts: &RecipeTexts) -> Result<Vec<Finding>> {
    let patches_dir = tree.root.join("patches");
    let applied = applied_patches(tree);
    let package_stems = package_stems(tree);

    let mut findings = Vec::new();
    for patch in patches_below(&patches_dir)? {
        let name = fs::file_name(&patch);
        let stem = local_patch_stem(&name);

        // A matching stem also accepts `.local@<host>` patches that are meant for other machines.
        let is_used = applied.contains(&patches_dir.join(&patch))
            || stem.is_some_and(|stem| package_stems.contains(stem))
            || is_mentioned(texts, &patch);
        if !is_used {
            let file = format!("patches/{}", patch.display());
            let message = message(tree, stem);
            findings.push(Finding::in_file(&file, FindingKind::Patch, message));
        }
    }
    Ok(findings)
}

fn patches_below(dir: &Path) -> Result<Vec<PathBuf>> {
    fs::find(dir, |path, file_type| {
        !file_type.is_dir() && path.extension().is_some_and(|end| end == "patch")
    })
}

fn applied_patches(tree: &Tree) -> HashSet<PathBuf> {
    let mut applied = HashSet::new();
    for package in tree.packages.values() {
        for step in [Step::ConfigurePatchPre, Step::ConfigurePatch] {
            if let Ok(patches) = tree.patches(package, &package.vars, step) {
                applied.extend(patches);
            }
        }
    }
    applied
}

/// The start of each package's local patch names, such as `zsh-5.9`.
fn package_stems(tree: &Tree) -> HashSet<String> {
    let mut stems = HashSet::new();
    for package in tree.packages.values() {
        stems.insert(patch_stem(&package.name, &package.vars));

        // A hook that replaces every step finds its patch by itself.
        if package.hooks.has_all_hook() {
            stems.insert(package.name.clone());
        }
    }
    stems
}

/// `zsh-5.9_pre.local.patch` gives `zsh-5.9`.
fn local_patch_stem(file_name: &str) -> Option<&str> {
    let (stem, _) = file_name.split_once(".local")?;
    Some(stem.trim_end_matches("_pre"))
}

/// Whether any recipe mentions the patch or its subdirectory, and so may apply it in a hook.
fn is_mentioned(texts: &RecipeTexts, patch: &Path) -> bool {
    if texts.mention(&fs::file_name(patch)) {
        return true;
    }
    match patch.parent() {
        Some(dir) if dir != Path::new("") => texts.mention(&format!("patches/{}", dir.display())),
        _ => false,
    }
}

fn message(tree: &Tree, stem: Option<&str>) -> String {
    let mut message = String::from("no package uses this patch");
    if let Some(stem) = stem
        && let Some(package) = tree.packages.values().find(|it| is_named_in(it, stem))
    {
        let expected = fs::file_name(&tree.local_patch(package, Step::ConfigurePatch));
        message += &format!("; {} would take {expected}", package.name);
    }
    message
}

/// Whether the stem is the package's name, with or without a version.
fn is_named_in(package: &Package, stem: &str) -> bool {
    stem.strip_prefix(&package.name)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
}
