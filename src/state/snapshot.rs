//! Surveys a whole selection before planning, on all cores at once.

use super::Survey;
use super::{Records, Remains, Status};
use crate::recipe::PackageId;
use crate::sys::parallel;
use anyhow::Result;
use std::collections::HashMap;

pub struct Snapshot<'a> {
    survey: &'a Survey<'a>,
    known: HashMap<PackageId, Status>,
}

impl<'a> Snapshot<'a> {
    pub fn take(survey: &'a Survey<'a>, ids: &[PackageId]) -> Self {
        let mut found: Vec<(PackageId, Option<Status>)> =
            ids.iter().map(|id| (*id, None)).collect();
        // An error comes up again when the planner asks.
        parallel::for_each(&mut found, |(id, status)| {
            *status = survey.status(*id).ok();
        });
        Self {
            survey,
            known: found
                .into_iter()
                .filter_map(|(id, status)| Some((id, status?)))
                .collect(),
        }
    }
}

impl Records for Snapshot<'_> {
    fn status(&self, id: PackageId) -> Result<Status> {
        self.known
            .get(&id)
            .cloned()
            .map_or_else(|| self.survey.status(id), Ok)
    }

    fn remains(&self, id: PackageId) -> Remains {
        self.survey.remains(id)
    }
}
