//! Checks whether a second build of a package would have the same inputs as the first.

use crate::fs;
use crate::plan::Reason;
use crate::prefix::Prefix;
use crate::recipe::{Package, PackageId, Tree, Var};
use crate::state::edits::Edits;
use crate::state::{self, StatusChecker, StatusSource};
use anyhow::Result;

/// Why the installed package cannot be compared, if it cannot.
pub fn find_obstacle(
    tree: &Tree,
    prefix: &Prefix,
    checker: &StatusChecker,
    name: &str,
) -> Result<Option<String>> {
    let Some(id) = tree.packages.get_index_of(name) else {
        return Ok(Some("the tree no longer has its recipe".into()));
    };
    let package = &tree[id];
    if package.disabled {
        return Ok(Some("it is disabled".into()));
    }
    if let Some(fault) = &package.fault {
        return Ok(Some(fault.error.to_string()));
    }

    let status = checker.status(id)?;
    if !status.finished() {
        return Ok(Some("its last build did not finish; build it first".into()));
    }
    if !status.changes.is_empty() {
        let reason = Reason::Changed(status.changes);
        return Ok(Some(format!(
            "it is out of date ({reason}); build it first"
        )));
    }

    // The packages that share its base directory may have to be built too.
    for built in tree.sharers(package).chain([package]) {
        if installs_outside(prefix, built)? {
            let name = &built.name;
            return Ok(Some(format!(
                "{name} installs outside the prefix, so it cannot be built aside"
            )));
        }
    }
    Ok(None)
}

fn installs_outside(prefix: &Prefix, package: &Package) -> Result<bool> {
    if !fs::resolve(&package.vars.path(Var::PREFIX)).starts_with(&prefix.root) {
        return Ok(true);
    }
    let Some(record) = prefix.record(&package.name)? else {
        return Ok(false);
    };
    Ok(record.entries.iter().any(|entry| entry.path.is_absolute()))
}

/// Names what may make the second build differ, although the package is up to date.
pub fn warn_of_known_changes(tree: &Tree, checker: &StatusChecker, id: PackageId) -> Result<()> {
    let package = &tree[id];
    let name = &package.name;

    for update in state::pending_updates(checker, &[id])? {
        log::warn!(
            "{name}: since it was built, {}",
            Reason::Changed(update.changes)
        );
    }
    if !Edits::noted(tree, package).is_empty() {
        log::warn!("{name}: its source has edits of yours, which the second build lacks");
    }
    Ok(())
}
