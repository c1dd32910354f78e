//! `need-rebuild`: finds the installed packages that a build would not leave alone.

use crate::prefix::Prefix;
use crate::recipe::{Step, Tree};
use crate::run;
use anyhow::Result;
use serde::Serialize;

/// An installed package that is out of date.
#[derive(Serialize)]
pub struct StalePackage<'a> {
    pub name: &'a str,
    pub reason: String,
    /// The first step that would run again.
    pub from: Option<Step>,
}

/// In the order in which they would be built.
pub fn find<'a>(tree: &'a Tree, prefix: &Prefix) -> Result<Vec<StalePackage<'a>>> {
    let plan = run::plan_for_installed(tree, prefix)?;

    let stale = plan.jobs.iter().map(|job| StalePackage {
        name: &tree[job.package].name,
        reason: job.work.reason.to_string(),
        from: job.work.steps.first(),
    });
    Ok(stale.collect())
}
