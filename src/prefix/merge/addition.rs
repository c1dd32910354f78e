//! Merges a package that only adds to the prefix. Several of those copy their files at once.
//!
//! Any other merge needs to know who owns what, and the records do not yet say that of an addition
//! that is under way. So it waits until it has the prefix to itself.

use super::layout::{Occupancy, Placed};
use super::placer;
use super::previous::PreviousFiles;
use crate::prefix::merge_state::MergeState;
use crate::prefix::record::Content;
use crate::prefix::records::Prefix;
use crate::prefix::staged_package::StagedPackage;
use crate::sync::lock;
use anyhow::Result;

pub(super) enum AdditionOutcome {
    Added,
    /// Nothing was changed. The package is installed already, or it meets something other than
    /// directories and links like its own.
    NeedsFullMerge,
}

pub(super) fn try_to_add(prefix: &Prefix, staged: &StagedPackage) -> Result<AdditionOutcome> {
    let _gate = prefix.lock_for_addition();
    if prefix.has(&staged.header.name) {
        return Ok(AdditionOutcome::NeedsFullMerge);
    }

    let mut state = lock(&prefix.merge_state);
    let layout = placer::lay_out(prefix, &mut state, staged, &PreviousFiles::default())?;
    let only_adds = |placed| covers_nothing(prefix, &state, placed);
    if layout.met_an_obstacle || !layout.placed.values().all(only_adds) {
        return Ok(AdditionOutcome::NeedsFullMerge);
    }

    let record = layout.record_for(staged);
    prefix.open_merge_journal(&record)?;
    let mut to_write: Vec<&Placed> = layout.placed.values().collect();
    to_write.retain(|placed| placed.occupancy == Occupancy::Free);
    for placed in &to_write {
        state.note_written(&placed.entry.path);
    }

    // The next package's layout depends on directories and links, so they are made under the lock.
    staged.create_destinations()?;
    for placed in &to_write {
        if !placed.entry.content.is_file() {
            placed.write_into(&prefix.root)?;
        }
    }
    drop(state);

    for placed in &to_write {
        if placed.entry.content.is_file() {
            placed.write_into(&prefix.root)?;
        }
    }
    prefix.close_merge_journal(&mut lock(&prefix.merge_state), &record, &[])?;
    Ok(AdditionOutcome::Added)
}

fn covers_nothing(prefix: &Prefix, state: &MergeState, placed: &Placed) -> bool {
    let entry = &placed.entry;
    if placed.occupancy == Occupancy::Free {
        // Another addition may be about to write it.
        return !state.was_written(&entry.path);
    }

    match &entry.content {
        Content::Dir => true,
        Content::Link { target } => {
            let present = prefix.root.join(&entry.path).read_link();
            present.is_ok_and(|present| present == *target)
        }
        Content::File { .. } | Content::Fifo => false,
    }
}
