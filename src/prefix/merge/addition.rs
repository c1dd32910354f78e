//! Merges an addition: a package that only adds files to the prefix. Several additions can copy
//! their files at once.
//!
//! Any other merge needs to know who owns each path, and the records do not yet list an addition
//! that is under way. So such a merge waits until it has the prefix to itself.

use super::layout::{Occupancy, Placed};
use super::placer;
use super::previous::PreviousFiles;
use super::writer::MergeWriter;
use crate::prefix::directory_modes::USUAL_DIRECTORY_MODE;
use crate::prefix::info_index::is_info_index;
use crate::prefix::merge_state::MergeState;
use crate::prefix::record::{Content, Record};
use crate::prefix::records::Prefix;
use crate::prefix::staged_package::StagedPackage;
use crate::sync::lock;
use anyhow::Result;
use std::sync::MutexGuard;

pub(super) enum AdditionOutcome {
    Added,
    /// The package is no addition, and nothing was changed. It is installed already, or it meets
    /// something other than identical directories and links.
    NeedsFullMerge,
    /// It stopped half-way. `begun` lists the paths that were free, and may have been written.
    Failed {
        cause: anyhow::Error,
        begun: Box<Record>,
    },
}

pub(super) fn try_to_add(prefix: &Prefix, staged: &StagedPackage) -> Result<AdditionOutcome> {
    let _gate = prefix.lock_for_addition();
    if prefix.has(&staged.header.name) {
        return Ok(AdditionOutcome::NeedsFullMerge);
    }

    let mut state = lock(&prefix.merge_state);
    let layout = placer::lay_out(prefix, &mut state, staged, &PreviousFiles::default())?;
    let only_adds = |placed| covers_nothing(prefix, &state, placed);
    let is_obstructed = layout.met_an_obstacle || !layout.blocked_links.is_empty();
    if is_obstructed || !layout.placed.values().all(only_adds) {
        return Ok(AdditionOutcome::NeedsFullMerge);
    }

    let record = layout.record_for(staged);
    prefix.open_merge_journal(&record)?;
    let mut to_write: Vec<&Placed> = layout.placed.values().collect();
    to_write.retain(|placed| placed.occupancy == Occupancy::Free);
    for placed in &to_write {
        state.note_written(&placed.entry.path);
    }

    let Err(cause) = write_files(prefix, state, staged, &to_write, &record) else {
        return Ok(AdditionOutcome::Added);
    };
    let entries = to_write.iter().map(|placed| placed.entry.clone());
    let begun = Box::new(Record::new(record.header, entries.collect()));
    Ok(AdditionOutcome::Failed { cause, begun })
}

fn write_files(
    prefix: &Prefix,
    state: MutexGuard<MergeState>,
    staged: &StagedPackage,
    to_write: &[&Placed],
    record: &Record,
) -> Result<()> {
    // Directories and links are made under the lock, since the next package's layout depends on
    // them. So are configuration files, since half of such a file would be mistaken for the user's.
    let (plain_files, others): (Vec<&Placed>, Vec<&Placed>) = to_write
        .iter()
        .partition(|placed| placed.entry.content.is_file() && !placed.entry.config);
    let mut writer = MergeWriter::new(&prefix.root);

    staged.create_destinations()?;
    for placed in others {
        if placed.entry.config {
            writer.write_whole(placed)?;
        } else {
            writer.write_in_place(placed)?;
        }
    }
    drop(state);

    for placed in plain_files {
        writer.write_in_place(placed)?;
    }
    prefix.close_merge_journal(&mut lock(&prefix.merge_state), record, None)
}

fn covers_nothing(prefix: &Prefix, state: &MergeState, placed: &Placed) -> bool {
    let entry = &placed.entry;
    if is_info_index(entry) {
        return false;
    }
    if placed.occupancy == Occupancy::Free {
        // The path is not free if another addition is about to write it.
        return !state.was_written(&entry.path);
    }

    match &entry.content {
        Content::Dir => entry.mode == USUAL_DIRECTORY_MODE,
        Content::Link { target } => {
            let present = prefix.root.join(&entry.path).read_link();
            present.is_ok_and(|present| present == *target)
        }
        Content::File { .. } | Content::Fifo => false,
    }
}
