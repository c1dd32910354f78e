//! Hands a command for nt32 or nt64 over to the midipix_build checkout that the user has named.

use crate::error::usage;
use crate::recipe::request::{CHECKOUT_SETTING, HAND_OVER_SETTING, JOBS_SETTING};
use crate::recipe::vars::{Origin, is_true};
use crate::recipe::{self, Tree};
use crate::text;
use anyhow::Result;
use std::path::{Path, PathBuf};

/// The checkout that takes the place of `tree`. `None` if the command stays with `tree`.
///
/// `names` are the packages and groups that the command is about. If only `tree` has them, the
/// command is not handed over.
pub fn checkout_for(tree: &Tree, names: &[String]) -> Result<Option<Tree>> {
    let Some(root) = checkout_root(tree)? else {
        return Ok(None);
    };

    let mut request = tree.request.clone();
    request.root = root;
    let jobs = tree.scope.get(JOBS_SETTING);
    if request.override_of(JOBS_SETTING).is_none() && !jobs.is_empty() {
        request.set(JOBS_SETTING, jobs, Origin::Environment);
    }
    let checkout = recipe::load(request)?;

    let names = with_last_failed(tree, names);
    let (theirs, mut ours): (Vec<_>, Vec<_>) = names.iter().partition(|name| has(&checkout, name));
    ours.retain(|name| has(tree, name));
    if ours.is_empty() {
        return Ok(Some(checkout));
    }
    if theirs.is_empty() {
        return Ok(None);
    }
    Err(usage(format!(
        "{} comes from {}, and {} from this tree; give a command for each, \
         or add {CHECKOUT_SETTING}= to take all from this tree",
        text::some_of(theirs),
        checkout.root.display(),
        text::some_of(ours)
    )))
}

/// Whether commands on `tree` are handed over at all. [`checkout_for`] also looks at the names.
///
/// The tree or the command line must ask for it, since a user's other trees read the same settings.
pub fn is_in_force(tree: &Tree) -> bool {
    let typed = tree.request.overrides.get(CHECKOUT_SETTING);
    let is_typed = typed.is_some_and(|(_, origin)| *origin == Origin::CommandLine);
    let is_asked_for = is_typed || is_true(tree.scope.get(HAND_OVER_SETTING));

    is_asked_for
        && tree.settings.is_for_midipix()
        && !tree.compat.has_driver_of_its_own()
        && !tree.scope.get(CHECKOUT_SETTING).is_empty()
}

fn checkout_root(tree: &Tree) -> Result<Option<PathBuf>> {
    if !is_in_force(tree) {
        return Ok(None);
    }

    // Only some shells expand a tilde after the `=` of an argument.
    let value = tree.scope.get(CHECKOUT_SETTING);
    let path = match value.strip_prefix("~/") {
        Some(below_home) => Path::new(tree.scope.get("HOME")).join(below_home),
        None => value.into(),
    };
    match path.canonicalize() {
        Ok(root) if root == tree.root => Ok(None),
        Ok(root) if recipe::is_tree(&root) => Ok(Some(root)),
        Ok(_) => Err(usage(format!(
            "{CHECKOUT_SETTING} is {value}, which holds no recipes"
        ))),
        Err(error) => Err(usage(format!(
            "{CHECKOUT_SETTING} is {value}, which cannot be opened: {error}"
        ))),
    }
}

/// The names, with `LAST` replaced by the package that it stands for.
fn with_last_failed(tree: &Tree, names: &[String]) -> Vec<String> {
    let mut names = names.to_vec();
    for name in names.iter_mut().filter(|name| *name == "LAST") {
        let stored = text::read(&tree.settings.store.last_failed()).unwrap_or_default();
        *name = stored.trim().into();
    }
    names
}

fn has(tree: &Tree, name: &str) -> bool {
    tree.packages.contains_key(name) || tree.groups.contains_key(name)
}
