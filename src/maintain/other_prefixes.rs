//! Points a user who has forgotten `-a` or `-b` to the prefixes that do have packages.

use crate::named::Named;
use crate::recipe::settings::BuildKind;
use crate::recipe::vars::Origin;
use crate::recipe::{self, Tree};
use crate::state::stamps::{START, StepStamps};
use crate::store::Store;
use crate::{fs, shell};
use std::path::Path;

/// Names the other prefixes that have packages, if the tree's prefix has none.
pub fn mention_if_empty(tree: &Tree) {
    let prefix = &tree.settings.prefix;
    if has_packages(prefix) {
        return;
    }

    let choices = options_of_used_prefixes(Path::new(tree.scope.get("PREFIX_ROOT")));
    if !choices.is_empty() {
        log::info!(
            "note: nothing is installed in {}; there are packages for {}",
            prefix.display(),
            choices.join(", ")
        );
    }
}

/// Tells the user if the package has a base directory only under the other build kind.
pub fn mention_other_kind(tree: &Tree, package: &str) {
    for kind in BuildKind::all().filter(|kind| *kind != tree.settings.kind) {
        let mut request = tree.request.clone();
        request.set("BUILD_KIND", kind.name(), Origin::CommandLine);

        if let Ok(other) = recipe::load(request)
            && StepStamps::new(&other.settings.store, package).has(START)
        {
            log::warn!(
                "{package} has not been built for -b {}; for the build that there is, add -b {}",
                tree.settings.kind.name(),
                kind.name()
            );
        }
    }
}

/// The `-a` and `-b` of each prefix below `root` that has packages.
fn options_of_used_prefixes(root: &Path) -> Vec<String> {
    let mut choices = Vec::new();
    for arch in fs::names(root).unwrap_or_default() {
        for kind in BuildKind::names() {
            if has_packages(&root.join(&arch).join(kind)) {
                choices.push(format!("`-a {} -b {kind}`", shell::quote(&arch)));
            }
        }
    }
    choices
}

fn has_packages(prefix: &Path) -> bool {
    // The records' place does not depend on the work directory.
    fs::has_entries(&Store::new(prefix, prefix).records_dir())
}
