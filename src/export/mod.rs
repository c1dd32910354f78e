//! A build as jobs for an engine that has many machines.
//!
//! Each job builds one package, and takes the package's dependencies from a binary cache.
//! `command_line` says how a job calls crossmill. `arrange` expresses the plan's order as what each
//! `job` waits for. [`slurm`] and [`gitlab`] write the jobs in an engine's own language.

mod arrange;
mod command_line;
pub mod gitlab;
mod job;
pub mod slurm;

pub use command_line::{JobCommandOptions, TreeAccess, shared_cache};
pub use job::ExportedJob;

use crate::cache::{CacheRules, RecipeIndex};
use crate::isolate::IsolationMode;
use crate::plan::Plan;
use crate::recipe::Tree;
use anyhow::Result;
use arrange::PackageJob;

/// The jobs that carry out `plan`, each after the jobs that it waits for.
pub fn jobs(tree: &Tree, plan: &Plan, options: &JobCommandOptions) -> Result<Vec<ExportedJob>> {
    let whole_build = command_line::of_whole_build(tree, options)?;

    let index = RecipeIndex::of(tree);
    let isolates = IsolationMode::of(tree)? != IsolationMode::Off;
    let rules = CacheRules::new(tree, &index, isolates);
    let mut package_jobs = Vec::new();
    for job in &plan.jobs {
        let package = &tree[job.package];
        let name = &package.name;
        if let Some(obstacle) = rules.obstacle(job.package) {
            log::warn!("{name}: every job that needs it builds it again, since {obstacle}");
        }

        package_jobs.push(PackageJob {
            package: name.clone(),
            phase: job.phase,
            after: job.after.clone(),
            command: command_line::up_to(&whole_build, name),
        });
    }
    Ok(arrange::arrange(package_jobs))
}
