//! Surveys a whole selection before planning, on all cores at once.

use super::{ExistingDirs, Status, StatusChecker, StatusSource};
use crate::parallel;
use crate::recipe::PackageId;
use anyhow::Result;
use std::collections::HashMap;

pub struct StatusSnapshot<'a> {
    checker: &'a StatusChecker<'a>,
    known: HashMap<PackageId, Status>,
}

impl<'a> StatusSnapshot<'a> {
    pub fn take(checker: &'a StatusChecker<'a>, ids: &[PackageId]) -> Self {
        let mut found: Vec<(PackageId, Option<Status>)> =
            ids.iter().map(|id| (*id, None)).collect();
        // An error comes up again when the planner asks.
        parallel::for_each(&mut found, |(id, status)| {
            *status = checker.status(*id).ok();
        });
        Self {
            checker,
            known: found
                .into_iter()
                .filter_map(|(id, status)| Some((id, status?)))
                .collect(),
        }
    }
}

impl StatusSource for StatusSnapshot<'_> {
    fn status(&self, id: PackageId) -> Result<Status> {
        self.known
            .get(&id)
            .cloned()
            .map_or_else(|| self.checker.status(id), Ok)
    }

    fn existing_dirs(&self, id: PackageId) -> ExistingDirs {
        self.checker.existing_dirs(id)
    }
}
