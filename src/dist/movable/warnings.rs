//! Names what will not work once a distribution is moved.

use crate::text;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// Why a file may not work elsewhere.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum MoveObstacle {
    NamesPrefix,
    LinksOutside,
    NeedsLibrary(String),
    /// Programs in one directory come from compilers that each have their own DLL of this name.
    NeedsOtherDll(String),
    /// The dynamic linker ignores a relative run path in a set-ID program.
    SetId,
    /// The file has no room for a run path, and its segments cannot be moved safely.
    NoRoom,
    /// Another path of a distribution for Windows differs from this one only by case.
    CaseClash,
}

/// The files that have each obstacle.
#[derive(Default)]
pub struct MoveWarnings(BTreeMap<MoveObstacle, BTreeSet<PathBuf>>);

impl MoveWarnings {
    pub fn add(&mut self, file: &Path, obstacle: MoveObstacle) {
        self.0.entry(obstacle).or_default().insert(file.into());
    }

    pub fn messages(&self) -> Vec<String> {
        let mut messages = Vec::new();
        for (obstacle, files) in &self.0 {
            let files = text::some_of(files.iter().map(|file| file.display()));
            messages.push(match obstacle {
                MoveObstacle::NamesPrefix => format!(
                    "the prefix's path is in {files}, and cannot be moved; what is looked for \
                     there will be missing elsewhere"
                ),
                MoveObstacle::LinksOutside => {
                    format!("a link that leads out of it cannot be moved: {files}")
                }
                MoveObstacle::NeedsLibrary(library) => {
                    format!("{library} is not in it, and must be installed for {files}")
                }
                MoveObstacle::NeedsOtherDll(dll) => format!(
                    "the {dll} beside {files} is another compiler's; build the programs of one \
                     directory with one compiler"
                ),
                MoveObstacle::CaseClash => {
                    format!("Windows keeps only one of the names that differ by case: {files}")
                }
                MoveObstacle::SetId => format!(
                    "a set-ID program cannot have a relative run path, and will not find its \
                     libraries elsewhere: {files}"
                ),
                MoveObstacle::NoRoom => format!(
                    "there is no room for a run path in {files}, which will find no libraries \
                     elsewhere; rebuild with the recipe's LDFLAGS, or set LD_LIBRARY_PATH"
                ),
            });
        }
        messages
    }
}
