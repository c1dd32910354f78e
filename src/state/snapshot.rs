//! Surveys a whole selection before planning, on all cores at once.

use super::Survey;
use super::{Records, Remains, Status};
use crate::recipe::PackageId;
use crate::sys::lock::hold;
use anyhow::Result;
use std::collections::HashMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

pub struct Snapshot<'a> {
    survey: &'a Survey<'a>,
    known: HashMap<PackageId, Status>,
}

impl<'a> Snapshot<'a> {
    pub fn take(survey: &'a Survey<'a>, ids: &[PackageId]) -> Self {
        const WORTH_A_THREAD: usize = 50;
        let (next, known) = (AtomicUsize::new(0), Mutex::new(HashMap::new()));
        let work = || {
            while let Some(&id) = ids.get(next.fetch_add(1, Ordering::Relaxed)) {
                // An error comes up again when the planner asks.
                let status = survey.status(id).ok();
                hold(&known).extend(status.map(|status| (id, status)));
            }
        };
        std::thread::scope(|scope| {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            (1..cores.min(ids.len() / WORTH_A_THREAD)).for_each(|_| drop(scope.spawn(work)));
            work();
        });
        Self { survey, known: std::mem::take(&mut hold(&known)) }
    }
}

impl Records for Snapshot<'_> {
    fn status(&self, id: PackageId) -> Result<Status> {
        self.known.get(&id).cloned().map_or_else(|| self.survey.status(id), Ok)
    }

    fn remains(&self, id: PackageId) -> Remains {
        self.survey.remains(id)
    }
}
