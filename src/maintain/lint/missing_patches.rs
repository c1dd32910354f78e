//! Finds the files in a package's `PATCHES_EXTRA` that do not exist.

use super::finding::{Finding, FindingKind};
use crate::recipe::{Package, Step, Tree};

pub fn check(tree: &Tree, package: &Package) -> Vec<Finding> {
    let patches = tree.patches(package, &package.vars, Step::ConfigurePatch);

    let mut findings = Vec::new();
    for patch in patches.unwrap_or_default() {
        // A patch in the work directory exists only once the source is unpacked.
        if patch.exists() || patch.starts_with(&tree.settings.work_dir) {
            continue;
        }

        let path = patch.display();
        let cause = format!("PATCHES_EXTRA names {path}, which does not exist");
        findings.push(Finding::in_package(package, FindingKind::Patch, cause));
    }
    findings
}
