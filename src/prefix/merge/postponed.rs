//! Postpones the conflicts with a package that the same run is about to install again.
//!
//! A file may be moving from that package to another, and then its new version lacks the file. If
//! the new version still has it, its own merge reports the conflict.

use super::comparison::CoveredFile;
use crate::prefix::merge_state::{MergeState, PostponedConflict};
use crate::prefix::owners::Owners;
use crate::prefix::records::Prefix;
use crate::prefix::staged_package::StagedPackage;
use crate::sync::lock;
use crate::text;
use indexmap::IndexMap;
use std::collections::HashSet;

/// A conflict that no later merge has settled.
pub struct UnsettledConflict {
    pub message: String,
    /// Whether the package was merged under `--strict`.
    pub is_error: bool,
}

impl Prefix {
    /// Notes the packages that have a job. Call it before a run's first merge.
    pub fn expect_merges(&self, packages: impl IntoIterator<Item = String>) {
        lock(&self.merge_state).expected = packages.into_iter().collect();
    }

    /// The postponed conflicts with packages that the run has not installed again after all.
    pub fn unsettled_conflicts(&self) -> Vec<UnsettledConflict> {
        let mut state = lock(&self.merge_state);
        let mut postponed = std::mem::take(&mut state.postponed);
        postponed.retain(|conflict| state.expected.contains(&conflict.other));
        drop(state);

        let mut paths_by_pair: IndexMap<_, Vec<_>> = IndexMap::new();
        for conflict in postponed.iter().filter(|it| self.has(&it.other)) {
            let pair = (&conflict.package, &conflict.other, conflict.is_strict);
            let paths = paths_by_pair.entry(pair).or_default();
            paths.push(conflict.path.display());
        }

        let mut unsettled = Vec::new();
        for ((package, other, is_error), paths) in paths_by_pair {
            let paths = text::some_of(paths);
            unsettled.push(UnsettledConflict {
                message: format!("{package} and {other} install different content at {paths}"),
                is_error,
            });
        }
        unsettled
    }
}

/// Notes the conflicts that can wait, and returns the covered files that are to be judged now.
pub(super) fn postpone<'a>(
    state: &mut MergeState,
    staged: &StagedPackage,
    covered: &[CoveredFile<'a>],
    other_owners: &Owners,
) -> Vec<CoveredFile<'a>> {
    let mut urgent = Vec::new();
    for file in covered {
        let owners = other_owners.of(file.path()).iter();
        let rivals = owners.filter(|owner| owner.entry.content != file.replacement.content);
        let rivals: HashSet<&String> = rivals.map(|owner| &owner.package).collect();

        if !rivals.iter().all(|rival| state.expected.contains(*rival)) {
            urgent.push(file.clone());
            continue;
        }
        state
            .postponed
            .extend(rivals.into_iter().map(|rival| PostponedConflict {
                package: staged.header.name.clone(),
                other: rival.clone(),
                path: file.path().into(),
                is_strict: staged.strict,
            }));
    }
    urgent
}
