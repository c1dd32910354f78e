//! Gives records to the packages that midipix_build installed, so that commands can treat them as
//! any other.

use crate::prefix::Prefix;
use crate::recipe::Tree;
use crate::run::PrefixLock;
use crate::state::{StatusChecker, adoption};
use anyhow::Result;

/// Writes the missing records. The prefix is locked only if there are any, so that queries work
/// during a build.
pub fn adopt_unrecorded(tree: &Tree, prefix: &Prefix) -> Result<()> {
    let checker = StatusChecker::new(tree, prefix);
    let unrecorded = adoption::unrecorded(tree, prefix)?;
    if unrecorded.is_empty() && adoption::rebuilt_by_scripts(tree).is_empty() {
        return Ok(());
    }

    let _lock = PrefixLock::acquire(tree, prefix)?;
    if let Some(note) = adoption::adopt_rebuilt(tree, prefix, &checker.fingerprinter)? {
        log::info!("{note}");
    }
    if let Some(warning) = adoption::adopt_all(tree, prefix, &checker.fingerprinter, &unrecorded)? {
        log::warn!("{warning}");
    }
    Ok(())
}
