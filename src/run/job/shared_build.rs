//! Rebuilds another package whose directories a job works in or reads. That is needed if its build
//! is gone, is not clean, or was never made because the package came from the binary cache.
//!
//! The plan has a job for this where it can foresee the need. But a job that only runs if its
//! dependencies change is decided when its turn comes.

use super::work_dir_files;
use crate::plan::{Demand, PlannedJob, Reason, Work, decide, needs_owner_rebuilt};
use crate::recipe::relation::RelationKind;
use crate::recipe::{PackageId, Step, StepSet, Var};
use crate::run::context::JobContext;
use crate::state::StatusSource;
use crate::state::footprints::Footprints;
use crate::sync::lock;
use anyhow::Result;
use indexmap::IndexSet;
use std::sync::MutexGuard;

/// The jobs that must run, in this order, before `work` can.
pub fn jobs_needed_first(
    context: &JobContext,
    job: &PlannedJob,
    work: &Work,
) -> Result<Vec<PlannedJob>> {
    let package = context.package(job);
    let reason = match package.related(RelationKind::Module) {
        Some(_) => Reason::SharedWith(package.name.clone()),
        None => Reason::ContinuedBy(package.name.clone()),
    };

    let mut owners = IndexSet::<PackageId>::from_iter(owners_to_rebuild(context, job, work)?);
    if work.steps.overlaps(StepSet::through(Step::InstallLibs)) {
        // Taking the lock waits for any job that is already rebuilding that package.
        for lender in context.cache_rules().lenders(job.package) {
            let _turn = lock(&context.lending[lender]);
            owners.extend(has_left_no_build(context, lender).then_some(lender));
        }
        for file in work_dir_files::files_needed_by(context.shared.tree, job.package) {
            let _turn = lock(&context.lending[file.writer]);
            let is_lost = !file.path.exists() && has_left_no_build(context, file.writer);
            owners.extend(is_lost.then_some(file.writer));
        }
    }

    let mut jobs = Vec::new();
    for owner in owners {
        jobs.push(PlannedJob {
            package: owner,
            demand: Demand::Everything,
            work: work_of_owner(context, owner, reason.clone())?,
            after: Vec::new(),
            asked: false,
            ..job.clone()
        });
    }
    Ok(jobs)
}

/// Waits until no other job is building `earlier`. `None` if another job has built it meanwhile.
///
/// Jobs that share a base directory take turns anyway, but any number of jobs may read a directory
/// at once.
pub fn take_turn<'a>(
    context: &'a JobContext,
    job: &PlannedJob,
    earlier: &PlannedJob,
) -> Option<MutexGuard<'a, ()>> {
    let turn = lock(&context.lending[earlier.package]);
    let base_dir_of = |job| context.package(job).vars.base_dir();
    let is_shared = base_dir_of(job) == base_dir_of(earlier);
    (is_shared || has_left_no_build(context, earlier.package)).then_some(turn)
}

/// Whether the package came from the cache, or its base directory has been deleted since its build.
fn has_left_no_build(context: &JobContext, id: PackageId) -> bool {
    let package = &context.shared.tree[id];
    let is_deleted = !package.vars.base_dir().exists();
    (is_deleted && context.shared.checker.stamps(id).finished())
        || Footprints::load(context.store(), package).was_restored(package)
}

fn owners_to_rebuild(
    context: &JobContext,
    job: &PlannedJob,
    work: &Work,
) -> Result<Vec<PackageId>> {
    let tree = context.shared.tree;
    let checker = context.shared.checker;
    let package = context.package(job);

    if let Some(name) = package.related(RelationKind::Module) {
        let owner = tree.find(name)?;
        let is_needed =
            !tree[owner].disabled && needs_owner_rebuilt(checker, job.package, owner, work)?;
        return Ok(if is_needed { vec![owner] } else { Vec::new() });
    }

    if package.vars.flag(Var::NO_CLEAN_BASE_DIR) && work.fresh {
        return Ok(missing_predecessors(context, job.package));
    }
    Ok(Vec::new())
}

/// The dependencies in the same base directory, starting with the first whose build is gone.
/// midipix's gcc is several packages, each of which continues in the directory of the previous
/// package.
fn missing_predecessors(context: &JobContext, id: PackageId) -> Vec<PackageId> {
    let tree = context.shared.tree;
    let package = &tree[id];
    let mut predecessors = tree.with_dependencies([id]);
    predecessors.retain(|&other| {
        let is_shared = tree[other].vars.base_dir() == package.vars.base_dir();
        other != id && is_shared && !tree[other].disabled
    });
    if !context.shared.checker.existing_dirs(id).base {
        return predecessors;
    }

    let footprints = Footprints::load(context.store(), package);
    let is_still_there = |other: &PackageId| footprints.may_hold_build_of(&tree[*other]);
    predecessors
        .into_iter()
        .skip_while(is_still_there)
        .collect()
}

/// The work that rebuilds an owner. An up-to-date owner is not installed again, since other jobs
/// may be using its files.
fn work_of_owner(context: &JobContext, owner: PackageId, reason: Reason) -> Result<Work> {
    let checker = context.shared.checker;
    let package = &context.shared.tree[owner];
    let mut work = Work::fresh(package, reason);

    let status = checker.status(owner)?;
    let existing_dirs = || checker.existing_dirs(owner);
    let is_up_to_date = decide(package, Demand::AsNeeded, &status, existing_dirs).is_none();
    let awaits_update = !checker
        .fingerprinter
        .changes_around(owner)?
        .to_update
        .is_empty();
    if is_up_to_date && !awaits_update && !package.hooks.has_all_hook() {
        work.keep = work.steps & StepSet::starting_at(Step::Install);
        work.steps = work.steps - work.keep;
    }
    Ok(work)
}
