//! Checks the status of a whole selection before planning, on all cores at once.

use super::status::{ExistingDirs, Status, StatusSource};
use super::status_checker::StatusChecker;
use crate::parallel;
use crate::recipe::PackageId;
use anyhow::Result;
use std::collections::HashMap;

/// The statuses of some packages, found in advance. For any other package, it asks the checker.
pub struct StatusSnapshot<'a> {
    checker: &'a StatusChecker<'a>,
    known: HashMap<PackageId, Status>,
}

impl<'a> StatusSnapshot<'a> {
    pub fn take(checker: &'a StatusChecker<'a>, ids: &[PackageId]) -> Self {
        // An error is dropped here, and comes up again when the planner asks.
        let statuses = parallel::map(ids, |&id| Some((id, checker.status(id).ok()?)));
        let known = statuses.into_iter().flatten().collect();
        Self { checker, known }
    }
}

impl StatusSource for StatusSnapshot<'_> {
    fn status(&self, id: PackageId) -> Result<Status> {
        match self.known.get(&id) {
            Some(status) => Ok(status.clone()),
            None => self.checker.status(id),
        }
    }

    fn existing_dirs(&self, id: PackageId) -> ExistingDirs {
        self.checker.existing_dirs(id)
    }

    fn undeclared_dependencies(&self, id: PackageId) -> Result<Vec<PackageId>> {
        self.checker.undeclared_dependencies(id)
    }
}
