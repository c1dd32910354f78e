//! Installs a staged package into the prefix.
//!
//! A merge has these phases, and changes no file of the prefix until the last two:
//!
//! 1. `placer` works out the `layout`: where each staged file lands.
//! 2. `comparison` finds which of them must be written, and which files they cover.
//! 3. `conflicts` names the other packages that install something else at those paths.
//! 4. `preserve` keeps a copy of each covered file that is another package's or the user's.
//! 5. The new record goes into the journal.
//! 6. The old version's files that the new one lacks are withdrawn.
//! 7. The new files are written, and the journal becomes the record.
//!
//! `previous` tells each phase what the package had before. Most packages only add to the prefix,
//! and take the shorter way in `addition`.

mod addition;
mod comparison;
mod conflicts;
mod layout;
mod placer;
mod preserve;
mod previous;

use super::record::Entry;
use super::records::Prefix;
use super::staged_package::StagedPackage;
use super::withdraw::Withdrawal;
use addition::AdditionOutcome;
use anyhow::Result;
use previous::PreviousFiles;

impl Prefix {
    /// Installs the package, in place of any version that is there. Returns the warnings.
    pub fn merge(&self, staged: StagedPackage) -> Result<Vec<String>> {
        match addition::try_to_add(self, &staged)? {
            AdditionOutcome::Added => Ok(Vec::new()),
            AdditionOutcome::NeedsFullMerge => self.merge_exclusively(staged, &[]),
        }
    }

    /// `interrupted` is what an earlier attempt may have written, in whole or in part.
    pub(super) fn merge_exclusively(
        &self,
        mut staged: StagedPackage,
        interrupted: &[Entry],
    ) -> Result<Vec<String>> {
        let mut access = self.lock_exclusive();
        let state = &mut *access.state;

        let mut old_entries = Vec::new();
        if let Some(old) = self.record_if_whole(&staged.header.name)? {
            staged.header.manual |= old.header.manual;
            old_entries = old.entries;
        }
        let package = &staged.header.name;
        let previous = PreviousFiles::new(&old_entries, interrupted);

        let layout = placer::lay_out(self, state, &staged, &previous)?;
        let comparison = comparison::compare(self, &layout, &previous)?;

        let covered = &comparison.covered;
        let other_owners = self.other_owners(state, package, &comparison.covered_paths())?;
        let mut warnings = conflicts::check(&staged, covered, &other_owners)?;
        warnings.extend(preserve::covered_files(
            self,
            package,
            covered,
            &other_owners,
            &previous,
        )?);

        let record = layout.record_for(&staged);
        self.open_merge_journal(&record)?;
        for placed in &comparison.to_write {
            state.note_written(&placed.entry.path);
        }

        let obsolete = Withdrawal {
            prefix: self,
            package,
            entries: previous.missing_from(&layout),
            half_written: &previous.half_written,
        };
        warnings.extend(obsolete.run(state, &mut |_| {})?.warning());

        staged.create_destinations()?;
        for placed in &comparison.to_write {
            placed.write_into(&self.root)?;
        }
        self.close_merge_journal(state, &record, &old_entries)?;
        Ok(warnings)
    }
}
