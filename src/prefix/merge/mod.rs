//! Installs a staged package into the prefix.
//!
//! A merge has these phases, and changes no file of the prefix before the sixth:
//!
//! 1. `placer` works out the `layout`: where each staged file lands.
//! 2. `comparison` finds which of them must be written, and which files they cover.
//! 3. `conflicts` names the other packages that install something else at those paths, unless that
//!    is `postponed`.
//! 4. `preserve` keeps a copy of each covered file that is another package's or the user's.
//! 5. All that is about to be replaced or removed is backed up, and the new record goes into the
//!    journal. From here on, the merge can be undone.
//! 6. `commit` withdraws the old version's files that the new version lacks, and writes the new
//!    files.
//! 7. The journal becomes the record.
//!
//! `exclusive` takes a merge through these phases, and `previous` tells each phase what the package
//! had before. Most packages only add to the prefix, and take the shorter way in `addition`. Both
//! ways write through `writer`.

mod addition;
mod commit;
mod comparison;
mod conflicts;
mod exclusive;
mod layout;
mod placer;
mod postponed;
mod preserve;
mod previous;
mod writer;

use super::record::Record;
use super::records::Prefix;
use super::staged_package::StagedPackage;
use crate::time;
use addition::AdditionOutcome;
use anyhow::Result;

impl Prefix {
    /// Installs the package, in place of any version that is there. Returns the warnings.
    pub fn merge(&self, mut staged: StagedPackage) -> Result<Vec<String>> {
        self.reveal(&staged.header.name)?;
        staged.header.installed_at = time::now_in_microseconds();

        match addition::try_to_add(self, &staged)? {
            AdditionOutcome::Added => Ok(Vec::new()),
            AdditionOutcome::NeedsFullMerge => self.merge_or_undo(staged),
            AdditionOutcome::Failed { cause, begun } => {
                // If this fails too, the journal stays, and the next run tries again.
                let _ = self.undo_merge(&begun);
                Err(cause)
            }
        }
    }

    /// Merges with the prefix to itself. If the merge fails, the installed version stays.
    pub(super) fn merge_or_undo(&self, staged: StagedPackage) -> Result<Vec<String>> {
        let journal = self.store.merge_journal(&staged.header.name);
        let merged = exclusive::merge(self, staged);

        if merged.is_err()
            && let Ok(Some(record)) = Record::load(&journal)
        {
            // If this fails too, the journal stays, and the next run tries again.
            let _ = self.undo_merge(&record);
        }
        merged
    }
}
