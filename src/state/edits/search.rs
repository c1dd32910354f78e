//! Picks the user's edits from the files that have changed in a base directory since its last
//! build.
//!
//! In a source, every changed file but machine code is an edit. In the build directory, which a
//! manual `make` fills too, only text files are. If many files changed there, only the files that
//! did not change in a burst are edits.

use crate::state::base_dir::file_kinds::{FileNature, is_leftover, nature_of};
use crate::state::base_dir::{BaseDir, Changes, FileState};
use std::path::{Path, PathBuf};

/// The number of changed files in an output directory above which some must come from a tool.
const HEAP_SIZE: usize = 30;

/// The fewest files, written within [`BURST_NANOS`] of each other, that show a tool at work.
const BURST_SIZE: usize = 4;
const BURST_NANOS: i64 = 2_000_000_000;

/// The parts of `.git` that name the user's own commits and stashes.
const GIT_REFERENCES: [&str; 3] = ["refs/heads", "refs/stash", "logs/refs/stash"];

/// The edited files, relative to the base directory.
pub(super) fn edited_files(base_dir: &BaseDir, changes: &Changes) -> Vec<PathBuf> {
    let mut edits = new_commits(changes);
    let mut among_outputs = Vec::new();
    for (relative, state) in &changes.written {
        let path = base_dir.path.join(relative);
        let is_output = base_dir.is_output(&path);
        if is_leftover(relative) || !may_be_edit(&path, state, is_output) {
            continue;
        }

        if is_output {
            among_outputs.push((relative, state));
        } else {
            edits.push(relative.clone());
        }
    }

    if among_outputs.len() > HEAP_SIZE {
        let mut times = Vec::from_iter(changes.written.iter().map(|(_, state)| state.changed));
        times.sort_unstable();
        among_outputs.retain(|(_, state)| !is_in_burst(state.changed, &times));
    }
    edits.extend(among_outputs.into_iter().map(|(path, _)| path.clone()));
    edits
}

fn may_be_edit(path: &Path, state: &FileState, is_output: bool) -> bool {
    if !state.is_file() {
        return state.is_link() && !is_output;
    }
    match nature_of(path) {
        Some(FileNature::Text) => true,
        Some(FileNature::Data) => !is_output,
        Some(FileNature::MachineCode) | None => false,
    }
}

/// The changed references and the new loose objects. Copied over a new checkout, they bring the
/// user's commits back.
fn new_commits(changes: &Changes) -> Vec<PathBuf> {
    let mut references = Vec::new();
    let mut objects = Vec::new();
    for (path, _) in &changes.written {
        let git_dir = path.ancestors().find(|dir| dir.ends_with(".git"));
        let Some(within) = git_dir.and_then(|dir| path.strip_prefix(dir).ok()) else {
            continue;
        };

        if GIT_REFERENCES.iter().any(|part| within.starts_with(part)) {
            references.push(path.clone());
        } else if within.starts_with("objects") && !within.starts_with("objects/pack") {
            objects.push(path.clone());
        }
    }

    if references.is_empty() || objects.is_empty() {
        return Vec::new();
    }
    [references, objects].concat()
}

fn is_in_burst(time: i64, sorted_times: &[i64]) -> bool {
    let first = sorted_times.partition_point(|&other| other < time - BURST_NANOS);
    let end = sorted_times.partition_point(|&other| other <= time + BURST_NANOS);
    end - first >= BURST_SIZE
}
