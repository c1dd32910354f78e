//! Looks at finished packages for the changes that no job has dealt with.

use super::fingerprinter::Fingerprinter;
use super::status::StatusSource;
use super::status_checker::StatusChecker;
use super::surroundings::{SurroundingChanges, record_fields};
use crate::fingerprint::Change;
use crate::recipe::PackageId;
use anyhow::Result;

/// A finished package that `--update` would build again.
pub struct PendingUpdate {
    pub package: PackageId,
    pub changes: Vec<Change>,
}

/// The packages among `ids` that are finished, and that `--update` would build again.
pub fn pending_updates(checker: &StatusChecker, ids: &[PackageId]) -> Result<Vec<PendingUpdate>> {
    let mut pending = Vec::new();
    for &package in ids {
        let around = checker.fingerprinter.changes_around(package)?;
        pending.extend(pending_update(checker, package, around));
    }
    Ok(pending)
}

/// As [`pending_updates`]. It also corrects the records of the packages that are otherwise up to
/// date.
pub fn review(checker: &StatusChecker, ids: &[PackageId]) -> Result<Vec<PendingUpdate>> {
    let mut pending = Vec::new();
    for &package in ids {
        let around = checker.fingerprinter.changes_around(package)?;

        let has_bookkeeping = !around.to_record.is_empty() || !around.to_adopt.is_empty();
        if has_bookkeeping && is_up_to_date(checker, package)? {
            settle(&checker.fingerprinter, package, &around)?;
        }
        pending.extend(pending_update(checker, package, around));
    }
    Ok(pending)
}

/// The package's pending update, if any. It includes changes that any build would act on, which
/// remain if a toolchain was installed during the package's build.
fn pending_update(
    checker: &StatusChecker,
    package: PackageId,
    around: SurroundingChanges,
) -> Option<PendingUpdate> {
    let mut changes = around.to_rebuild;
    changes.extend(around.to_update);

    let is_pending = !changes.is_empty() && checker.stamps(package).finished();
    is_pending.then_some(PendingUpdate { package, changes })
}

/// Whether the package is finished and unchanged. Otherwise its recipe describes a newer build than
/// its record does.
fn is_up_to_date(checker: &StatusChecker, id: PackageId) -> Result<bool> {
    let status = checker.status(id)?;
    Ok(status.finished() && status.changes.is_empty())
}

fn settle(source: &Fingerprinter, id: PackageId, changes: &SurroundingChanges) -> Result<()> {
    let package = &source.tree[id];
    if !changes.to_record.is_empty() {
        source.prefix.amend(&package.name, |header| {
            record_fields::correct(source.tree, package, header);
        })?;
    }

    let today = source.surroundings_of(id)?;
    source.amend_surroundings(id, |stored| {
        for label in changes.to_record.iter().chain(&changes.to_adopt) {
            stored.copy_from(&today, label);
        }
    })
}
