//! Finds variables that nothing reads: typos, and whole packages that no group lists.

use super::finding::{Finding, FindingKind};
use super::recipe_texts::RecipeTexts;
use crate::maintain::variable_names::{PACKAGE_PREFIX, VariableNames, did_you_mean};
use crate::recipe::Tree;
use crate::recipe::vars::Origin;
use std::collections::BTreeSet;

pub fn check(tree: &Tree, texts: &RecipeTexts) -> Vec<Finding> {
    let names = VariableNames::new(tree);
    let unused = unused_names(tree, &names);
    let unlisted = unlisted_packages(&unused, &names);

    let mut findings = Vec::new();
    for name in unused {
        let message = match unlisted.iter().find(|stem| name.starts_with(*stem)) {
            Some(stem) => unlisted_package_message(name, stem),
            None => typo_message(tree, &names, name),
        };
        if let Some(message) = message
            && let Some(finding) = texts.finding_at(name, FindingKind::Variable, message)
        {
            findings.push(finding);
        }
    }
    findings
}

/// The variables that the tree's own files set, and that nothing reads.
fn unused_names<'a>(tree: &'a Tree, names: &VariableNames) -> BTreeSet<&'a str> {
    let packages = tree.packages.values();
    let of_vars_files = packages.flat_map(|package| package.hooks.code.variables.values());

    let mut unused = BTreeSet::new();
    for value in tree.scope.values().chain(of_vars_files) {
        let is_set_by_tree = matches!(value.origin, Origin::Tree | Origin::VarsFile);
        if is_set_by_tree && !names.is_used(&value.name) {
            unused.insert(value.name.as_str());
        }
    }
    unused
}

/// The variable prefixes, such as `PKG_ZSH_`, of packages that no group lists. An unused source
/// variable with further variables of the same prefix counts as such a package, and not as a typo.
fn unlisted_packages<'a>(unused: &BTreeSet<&'a str>, names: &VariableNames) -> Vec<&'a str> {
    let mut stems = Vec::new();
    for name in unused {
        let Some(stem) = name.strip_suffix("URL").or(name.strip_suffix("URLS_GIT")) else {
            continue;
        };
        if !stem.starts_with(PACKAGE_PREFIX) || names.is_layer(stem.trim_end_matches('_')) {
            continue;
        }

        let variable_count = unused.iter().filter(|it| it.starts_with(stem)).count();
        if variable_count > 1 {
            stems.push(stem);
        }
    }
    stems
}

/// The message for an unlisted package. Only its source variable gets one, so it is reported once.
fn unlisted_package_message(name: &str, stem: &str) -> Option<String> {
    let is_source = name[stem.len()..].starts_with("URL");
    is_source.then(|| format!("no group lists the package that {stem}* describes"))
}

/// The message for a likely typo. `None` for other unused names, since a tree may have variables of
/// its own.
fn typo_message(tree: &Tree, names: &VariableNames, name: &str) -> Option<String> {
    let meant = names.meant(name);
    let has_package_prefix = name.starts_with(PACKAGE_PREFIX);
    let has_known_layer = names.starts_with_layer(name);
    let may_be_read_by_scripts =
        tree.compat.has_defaults_for_its_own_scripts() && name.starts_with("DEFAULT_");

    let is_typo = if has_package_prefix && has_known_layer {
        true
    } else if has_package_prefix || has_known_layer {
        meant.is_some() && !may_be_read_by_scripts
    } else {
        false
    };
    is_typo.then(|| format!("nothing reads {name}{}", did_you_mean(meant)))
}
