//! Tells inputs that are only absent for now from inputs that have changed.

use super::fingerprinter::Fingerprinter;
use crate::fingerprint::{InputKind, InputLabel, Inputs};
use crate::recipe::PackageId;

/// Today's inputs, with the stored value for each input that is absent for now. Rebuilding the
/// package without that input would be useless, and the input is compared again once it is back.
pub(super) fn fill_in(
    source: &Fingerprinter,
    id: PackageId,
    today: &Inputs,
    stored: &Inputs,
) -> Inputs {
    let work_dir = &source.tree.settings.work_dir;

    let mut filled = today.clone();
    for label in today.labels_differing_from(stored) {
        // One package may unpack the patches of others into the work directory.
        let is_absent = today.is_missing_patch_below(label, work_dir)
            || is_removed_dependency(source, id, label);
        if is_absent && today.has(label) && stored.has(label) {
            filled.copy_from(stored, label);
        }
    }
    filled
}

/// Whether the input is a dependency that has been removed, as by `remove --build-only`, or that
/// differs only because one of its own dependencies has been removed.
fn is_removed_dependency(source: &Fingerprinter, id: PackageId, label: &InputLabel) -> bool {
    let tree = source.tree;
    let prefix = source.prefix;
    if label.kind() != InputKind::Dependency {
        return false;
    }
    let Some(dependency) = tree.packages.get_index_of(label.name()) else {
        return false;
    };
    let Some(built_at) = prefix.recorded_at(&tree[id].name) else {
        return false;
    };
    if prefix.recorded_at(label.name()) > Some(built_at) {
        return false;
    }

    let mut needed = tree.with_dependencies([dependency]).into_iter();
    needed.any(|other| !tree[other].disabled && !prefix.has(&tree[other].name))
}
