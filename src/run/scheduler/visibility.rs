//! Which jobs of earlier groups an isolated job has to wait for.

use crate::isolate::{can_be_isolated, visible_packages};
use crate::plan::{JobIndex, PlannedJob};
use crate::recipe::{Package, PackageId};
use crate::run::context::JobContext;
use std::collections::HashSet;

pub struct Visibility<'a> {
    context: &'a JobContext<'a>,
    jobs: &'a [PlannedJob],
    /// For each job, the packages whose files or builds it can find.
    seen: Vec<HashSet<PackageId>>,
}

impl<'a> Visibility<'a> {
    pub fn of(context: &'a JobContext<'a>, jobs: &'a [PlannedJob]) -> Self {
        let seen_by = |job: &PlannedJob| {
            // No job waits for another group in the first phase, and a view takes time to work out.
            if job.phase == 0 {
                return HashSet::new();
            }
            let mut seen = HashSet::from_iter(visible_packages(context.shared.tree, job.package));
            seen.extend(context.cache_rules().builds_found_by(job.package));
            seen
        };
        let seen = jobs.iter().map(seen_by).collect();
        Self {
            context,
            jobs,
            seen,
        }
    }

    /// Whether `later` must wait for `earlier`. A package that is not isolated always waits and is
    /// waited for, since it sees all others and may change what they see.
    pub fn must_follow(&self, earlier: JobIndex, later: JobIndex) -> bool {
        let (first, second) = (self.package(earlier), self.package(later));
        self.seen[later].contains(&self.jobs[earlier].package)
            || first.vars.base_dir() == second.vars.base_dir()
            || !can_be_isolated(first)
            || !can_be_isolated(second)
    }

    fn package(&self, index: JobIndex) -> &Package {
        self.context.package(&self.jobs[index])
    }
}
