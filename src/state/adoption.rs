//! Gives records to packages that were finished without any, as midipix_build leaves them.

use super::fingerprinter::Fingerprinter;
use super::record_header::{FinishedBuild, record_header};
use super::stamps::StepStamps;
use crate::prefix::{Prefix, StagedPackage};
use crate::recipe::{PackageId, StepSet, Tree};
use anyhow::Result;

/// The packages that are finished but have no record, each after its dependencies.
pub fn unrecorded(tree: &Tree, prefix: &Prefix) -> Vec<PackageId> {
    let mut ids = tree.with_dependencies(tree.ids());
    ids.retain(|id| {
        let name = &tree[*id].name;
        StepStamps::new(&tree.settings.store, name).finished() && !prefix.has(name)
    });
    ids
}

/// Writes whichever of the package's inputs and record is missing, as if today's recipe had built
/// it.
pub fn adopt(
    tree: &Tree,
    prefix: &Prefix,
    fingerprinter: &Fingerprinter,
    id: PackageId,
) -> Result<()> {
    let fingerprint = match fingerprinter.stored_fingerprint(id)? {
        Some(fingerprint) => fingerprint,
        None => fingerprinter.save_inputs(id, StepSet::ALL)?,
    };

    let package = &tree[id];
    if prefix.has(&package.name) {
        return Ok(());
    }

    let build = FinishedBuild {
        package,
        vars: &package.vars,
        fingerprint: &fingerprint,
        manual: true,
        fetcher: None,
    };
    let header = record_header(tree, prefix, &build)?;
    prefix.adopt(StagedPackage::read(header)?)
}
