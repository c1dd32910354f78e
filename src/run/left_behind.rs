//! Warns of what changes to the tree have left behind: installed packages, and local patches.

use crate::plan::Plan;
use crate::prefix::Prefix;
use crate::recipe::{Package, Step, Tree, Var, Vars};
use crate::report::Reporter;
use crate::store::{Stored, encode_path, formats};
use crate::{fs, text};
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet};

/// For each tree's directory, the packages that the user has been told of.
type NamedPackages = BTreeMap<String, BTreeSet<String>>;

/// Names each installed package that the tree does not have, once. None is removed, since another
/// tree may share the prefix.
pub fn warn_of_dropped_packages(tree: &Tree, prefix: &Prefix, reporter: &Reporter) -> Result<()> {
    let mut dropped: BTreeSet<String> = prefix.installed_names()?.into_iter().collect();
    dropped.retain(|name| !tree.packages.contains_key(name));

    let path = tree.settings.store.dropped_packages();
    let stored = Stored::classify(formats::DROPPED_PACKAGES.load(&path))?;
    let mut named: NamedPackages = stored.present().unwrap_or_default();
    let named_for_tree = named.entry(encode_path(&tree.root)).or_default();
    if dropped == *named_for_tree {
        return Ok(());
    }

    let new: Vec<&str> = dropped
        .difference(named_for_tree)
        .map(String::as_str)
        .collect();
    if !new.is_empty() {
        let warning = format!(
            "this tree has no recipe for {} in the prefix; to take that out: crossmill remove {}",
            text::count(new.len(), "package"),
            new.join(" ")
        );
        reporter.warn(None, warning);
    }

    *named_for_tree = dropped;
    formats::DROPPED_PACKAGES.save(&path, &named)
}

/// A local patch is named after a version, and so does not apply to the next.
pub fn warn_of_old_patches(
    tree: &Tree,
    prefix: &Prefix,
    plan: &Plan,
    reporter: &Reporter,
) -> Result<()> {
    if tree.patch_names.is_empty() {
        return Ok(());
    }

    for job in &plan.jobs {
        let package = &tree[job.package];
        let Ok(Some(installed)) = prefix.header(&package.name) else {
            continue;
        };
        if installed.version == package.version() {
            continue;
        }

        for patch in patches_left_behind(tree, package, &installed.version)? {
            let warning = format!(
                "patches/{patch} is not used for version {}; rename it, or delete it",
                package.version()
            );
            reporter.warn(Some(&package.name), warning);
        }
    }
    Ok(())
}

/// The names of the old version's patches that have no counterpart for the new one.
fn patches_left_behind(tree: &Tree, package: &Package, old_version: &str) -> Result<Vec<String>> {
    let mut old_vars = package.vars.clone();
    old_vars.set(Var::VERSION, old_version);

    let mut left_behind = Vec::new();
    for step in [Step::ConfigurePatchPre, Step::ConfigurePatch] {
        let names_for = |vars: &Vars| -> Result<Vec<String>> {
            let patches = tree.patches(package, vars, step)?;
            Ok(patches.iter().map(|patch| fs::file_name(patch)).collect())
        };

        let new_names = names_for(&package.vars)?;
        for name in names_for(&old_vars)? {
            let renamed = name.replacen(
                &format!("-{old_version}"),
                &format!("-{}", package.version()),
                1,
            );
            if !new_names.contains(&name) && !new_names.contains(&renamed) {
                left_behind.push(name);
            }
        }
    }
    Ok(left_behind)
}
