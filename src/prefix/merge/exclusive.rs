//! Merges a package that replaces or covers something, with the prefix to itself.

use super::commit::MergeCommit;
use super::comparison::{self, CoveredFile};
use super::previous::PreviousFiles;
use super::{conflicts, placer, postponed, preserve};
use crate::prefix::file_roles::FileRoles;
use crate::prefix::owners::Owners;
use crate::prefix::record::Record;
use crate::prefix::records::Prefix;
use crate::prefix::staged_package::StagedPackage;
use anyhow::Result;
use std::cell::OnceCell;
use std::collections::HashSet;

/// Merges the package, and returns the warnings.
pub(super) fn merge(prefix: &Prefix, mut staged: StagedPackage) -> Result<Vec<String>> {
    let mut access = prefix.lock_exclusive();
    let state = &mut *access.state;

    let old = prefix.record_if_whole(&staged.header.name)?;
    staged.header.manual |= old.as_ref().is_some_and(|old| old.header.manual);
    let package = &staged.header.name;
    let previous = PreviousFiles::of(old.as_ref());

    let layout = placer::lay_out(prefix, state, &staged, &previous)?;
    let mut comparison = comparison::compare(prefix, &layout, &previous)?;
    let mut record = layout.record_for(&staged);

    let other_owners = prefix.other_owners(state, package, &comparison.covered_paths())?;
    let urgent = postponed::postpone(state, &staged, &comparison.covered, &other_owners);
    let mut warnings = conflicts::check(&staged, &urgent, &other_owners)?;
    warnings.extend(conflicts::blocked_links_warning(&layout));

    if let Some(old) = &old {
        let upgrade = Upgrade {
            prefix,
            old,
            new: &record,
            previous: &previous,
            other_owners: &other_owners,
            dependants: OnceCell::new(),
        };
        if !FileRoles::of(old, &prefix.root).is_toolchain() {
            comparison.leave_covered(|file| upgrade.stays_covered(file));
        }

        let mut covered = comparison.covered.iter();
        if !covered.any(|file| upgrade.is_other_packages(file)) {
            record.header.installed_at = old.header.installed_at;
        }
    }

    let preservation = preserve::Preservation {
        prefix,
        package,
        other_owners: &other_owners,
        previous: &previous,
    };
    warnings.extend(preservation.run(&layout, &comparison)?);

    let commit = MergeCommit {
        prefix,
        staged: &staged,
        layout: &layout,
        comparison: &comparison,
        previous: &previous,
    };
    warnings.extend(commit.run(state, &record, old.as_ref())?);
    Ok(warnings)
}

/// Decides whether a new version keeps its place among the packages that it shares paths with.
struct Upgrade<'a> {
    prefix: &'a Prefix,
    old: &'a Record,
    new: &'a Record,
    previous: &'a PreviousFiles<'a>,
    other_owners: &'a Owners,
    dependants: OnceCell<HashSet<String>>,
}

impl Upgrade<'_> {
    /// Whether the other package's file stays in place. A package that covered the old version's
    /// file also covers the new file, as after a clean build. The exception is a dependant, which
    /// is about to be rebuilt and must see the new file.
    fn stays_covered(&self, file: &CoveredFile) -> bool {
        let old_entry = self.previous.at(file.path());
        let was_file = old_entry.is_some_and(|entry| !entry.content.is_dir());
        if !was_file || file.replacement.content.is_dir() || !self.is_other_packages(file) {
            return false;
        }

        let find_dependants = || self.prefix.built_on(&self.new.header.name);
        let dependants = self.dependants.get_or_init(find_dependants);
        let mut owners = self.other_owners.of(file.path()).iter();
        let has_dependant = owners.any(|owner| dependants.contains(&owner.package));
        !has_dependant || self.new.header.output == self.old.header.output
    }

    fn is_other_packages(&self, file: &CoveredFile) -> bool {
        self.other_owners.installed(file.path(), &file.present)
            && !self.previous.installed(file.path(), &file.present)
    }
}
