//! Rewrites the inputs that the first release stored, before a build changes the prefix.
//!
//! Every package is migrated, selected or not. New kinds of input take their present values, and
//! these must be read before this build installs another compiler.

use super::fingerprinter::Fingerprinter;
use super::surroundings::record_fields;
use crate::fingerprint::{Edition, InputKind, Inputs, InputsSummary, Respelling, StoredInputs};
use crate::parallel;
use crate::recipe::{PackageId, RecipeError};
use crate::store::Stored;
use anyhow::Result;

pub fn migrate_inputs(fingerprinter: &Fingerprinter) -> Result<()> {
    let ids = fingerprinter.surroundings.build_order();
    let summaries = parallel::map(ids, |&id| fingerprinter.summary(id));

    for (&id, summary) in ids.iter().zip(summaries) {
        let Some(summary) = summary? else {
            continue;
        };
        if summary.edition == Edition::Current || fingerprinter.tree[id].fault.is_some() {
            continue;
        }

        // A mistake in a recipe is reported when that package is asked for.
        if let Err(error) = migrate(fingerprinter, id, &summary.fingerprint)
            && !error.is::<RecipeError>()
        {
            return Err(error);
        }
    }
    Ok(())
}

/// Migrates one package. The record keeps its `output`, so that nothing changes for the package's
/// dependants.
fn migrate(fingerprinter: &Fingerprinter, id: PackageId, old_fingerprint: &str) -> Result<()> {
    let Stored::Present(inputs) = fingerprinter.stored_inputs(id)? else {
        return Ok(());
    };
    let name = &fingerprinter.tree[id].name;
    let header = Stored::classify(fingerprinter.prefix.header(name))?.present();

    let today = fingerprinter.surroundings_of(id)?;
    let mut surroundings = Inputs::clone(&today);
    if let Some(header) = &header {
        surroundings = surroundings.of_kinds(|kind| kind != InputKind::RecordField);
        record_fields::add_from_record(header, &mut surroundings);
    }

    let fingerprint = inputs.fingerprint();
    let mut summary = InputsSummary {
        edition: Edition::Current,
        fingerprint: fingerprint.clone(),
        surroundings,
        ..InputsSummary::default()
    };
    summary.respelling = Some(Respelling {
        old: old_fingerprint.into(),
        new: summary.stageless_output(),
    });
    fingerprinter.surroundings.save_groups_of(id)?;
    fingerprinter.store(id, StoredInputs { summary, inputs })?;

    let is_of_that_build = header.is_some_and(|header| header.fingerprint == old_fingerprint);
    if is_of_that_build && fingerprint != old_fingerprint {
        let prefix = fingerprinter.prefix;
        prefix.amend(name, |header| header.fingerprint = fingerprint)?;
    }
    Ok(())
}
