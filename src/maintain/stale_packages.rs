//! `need-rebuild`: finds the installed packages that a build would not leave alone.

use crate::plan::{self, PlanRequest, Reason};
use crate::prefix::Prefix;
use crate::recipe::{Step, Tree};
use crate::run;
use crate::state::edits::installed;
use crate::state::{self, StatusChecker};
use anyhow::Result;
use serde::Serialize;

/// An installed package that is out of date.
#[derive(Serialize)]
pub struct StalePackage<'a> {
    pub name: &'a str,
    pub reason: String,
    /// The first step that would run again.
    pub from: Option<Step>,
    /// Only `build --update` would build it again.
    pub needs_update: bool,
}

/// The stale packages: first in build order, then those that wait for `--update`, then those that
/// were installed with edits.
pub fn find<'a>(tree: &'a Tree, prefix: &Prefix) -> Result<Vec<StalePackage<'a>>> {
    let checker = StatusChecker::new(tree, prefix);
    let selection = run::installed_selection(tree, prefix);
    let plan = plan::plan(tree, &PlanRequest::default(), &selection, &checker)?;

    let mut stale = Vec::new();
    for job in &plan.jobs {
        stale.push(StalePackage {
            name: &tree[job.package].name,
            reason: job.work.reason.to_string(),
            from: job.work.steps.first(),
            needs_update: false,
        });
    }

    for update in state::pending_updates(&checker, &plan.without_job(&selection))? {
        stale.push(StalePackage {
            name: &tree[update.package].name,
            from: update.changes.iter().map(|change| change.step).min(),
            reason: format!("{}, for --update", Reason::Changed(update.changes)),
            needs_update: true,
        });
    }

    for (name, edits) in installed::describe_all(prefix)? {
        if let Some(listed) = stale.iter_mut().find(|it| it.name == name) {
            listed.reason += &format!("; {edits}");
        } else if let Some(package) = tree.packages.get(&name) {
            stale.push(StalePackage {
                name: &package.name,
                reason: edits,
                from: None,
                needs_update: false,
            });
        }
    }
    Ok(stale)
}
