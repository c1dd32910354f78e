//! Warns of installed packages and local patches that the tree no longer uses, and of packages that
//! another tree has put into the same prefix.

use crate::fingerprint::InputsSummary;
use crate::fingerprint::tools::{TOOL_VARIABLES, program_words};
use crate::plan::{Plan, Reason};
use crate::prefix::Prefix;
use crate::recipe::{self, Tree};
use crate::report::Reporter;
use crate::state::StatusChecker;
use crate::store::{Stored, decode_path, encode_path, formats};
use crate::{fs, text};
use anyhow::Result;
use indexmap::IndexMap;
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::{Path, PathBuf};

/// For each tree's directory, the packages that the user has been told of.
type NamedPackages = BTreeMap<String, BTreeSet<String>>;

/// Warns once about installed packages that have no recipe.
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

    let mut new = removable(tree, prefix, &dropped)?;
    new.retain(|name| !named_for_tree.contains(*name));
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

/// The packages without a recipe that the user can be advised to remove: no other tree has built
/// them, and the compiler does not need them.
fn removable<'a>(
    tree: &Tree,
    prefix: &Prefix,
    dropped: &'a BTreeSet<String>,
) -> Result<Vec<&'a str>> {
    let mut candidates = Vec::new();
    for name in dropped {
        let summary = Stored::classify(InputsSummary::load(&prefix.store.inputs(name)))?.present();
        if summary.is_none_or(|summary| other_tree(tree, &summary).is_none()) {
            candidates.push(name.as_str());
        }
    }

    // If any candidate provides a tool in use, none is removable, since no record says which
    // packages make up a toolchain.
    let tools = tool_names(tree);
    for name in &candidates {
        let entries = prefix.record_if_whole(name)?.map(|record| record.entries);
        let mut paths = entries.iter().flatten().map(|entry| &entry.path);
        if paths.any(|path| tools.contains(&fs::file_name(path))) {
            return Ok(Vec::new());
        }
    }
    Ok(candidates)
}

/// The file names of the compilers and other tools that the recipes name.
fn tool_names(tree: &Tree) -> HashSet<String> {
    let packages = tree.packages.values();
    let lines = packages.flat_map(|package| TOOL_VARIABLES.map(|tool| package.vars.get(tool)));
    let programs = lines.flat_map(program_words);
    programs.map(|it| fs::file_name(Path::new(it))).collect()
}

/// The tree that a package was built from, if that is another tree. A tree that has only moved does
/// not count, since its old path is no tree any more.
fn other_tree(tree: &Tree, summary: &InputsSummary) -> Option<PathBuf> {
    let root = decode_path(summary.tree.as_ref()?);
    (root != tree.root && recipe::is_tree(&root)).then_some(root)
}

/// Warns of the packages that this build takes over from another tree.
pub fn warn_of_replaced_packages(
    tree: &Tree,
    checker: &StatusChecker,
    plan: &Plan,
    reporter: &Reporter,
) -> Result<()> {
    let mut by_tree: IndexMap<PathBuf, Vec<&str>> = IndexMap::new();
    for job in &plan.jobs {
        let may_be_skipped = matches!(job.work.reason, Reason::IfChanged(_) | Reason::Tests);
        if !may_be_skipped
            && let Some(summary) = checker.fingerprinter.summary(job.package)?
            && let Some(root) = other_tree(tree, &summary)
        {
            by_tree
                .entry(root)
                .or_default()
                .push(&tree[job.package].name);
        }
    }

    for (root, names) in by_tree {
        let warning = format!(
            "this build replaces {}, which the tree {} has built in this prefix",
            text::some_of(names),
            root.display()
        );
        reporter.warn(None, warning);
    }
    Ok(())
}

/// Warns of local patches that are named after another version, and so are not applied.
pub fn warn_of_old_patches(tree: &Tree, plan: &Plan, reporter: &Reporter) {
    for job in &plan.jobs {
        let package = &tree[job.package];
        for patch in tree.patches_left_behind(package) {
            let warning = format!(
                "patches/{patch} is not used for version {}; rename it, or delete it",
                package.version()
            );
            reporter.warn(Some(&package.name), warning);
        }
    }
}
