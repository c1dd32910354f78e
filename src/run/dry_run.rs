//! Prints a plan, for `build -n`.

use super::request::BuildRequest;
use crate::named::Named;
use crate::plan::{Plan, PlannedJob};
use crate::recipe::{Step, Tree};
use crate::report::console;
use crate::text;
use anyhow::Result;
use serde::Serialize;

/// The most steps that are listed one by one. A longer list that runs to the end is shown by its
/// first step.
const MAX_LISTED_STEPS: usize = 4;

pub fn print_plan(tree: &Tree, plan: &Plan, request: &BuildRequest) -> Result<()> {
    let rows: Vec<PlanRow> = plan
        .jobs
        .iter()
        .map(|job| PlanRow::new(tree, plan, job))
        .collect();
    if request.json {
        console::out(serde_json::to_string_pretty(&rows)? + "\n");
    } else {
        let name_width = rows.iter().map(|row| row.name.len()).max().unwrap_or(0);
        let table: String = rows.iter().map(|row| row.line(name_width)).collect();
        console::out(table);
    }

    let to_build = text::count(plan.jobs.len(), "package");
    log::info!("{to_build} to build, {} up to date", plan.up_to_date);
    Ok(())
}

/// One job as the user sees it. As JSON, this is a public interface.
#[derive(Serialize)]
struct PlanRow<'a> {
    name: &'a str,
    version: &'a str,
    group: &'a str,
    reason: String,
    from_scratch: bool,
    steps: Vec<Step>,
    after: Vec<&'a str>,
    fault: Option<String>,
}

impl<'a> PlanRow<'a> {
    fn new(tree: &'a Tree, plan: &Plan, job: &PlannedJob) -> Self {
        let package = &tree[job.package];
        let waits_for = job.after.iter().map(|index| plan.jobs[*index].package);
        Self {
            name: &package.name,
            version: package.version(),
            group: &package.group,
            reason: job.work.reason.to_string(),
            from_scratch: job.work.fresh,
            steps: job.work.steps.iter().collect(),
            after: waits_for.map(|id| tree[id].name.as_str()).collect(),
            fault: package.fault.as_ref().map(|fault| fault.error.to_string()),
        }
    }

    fn line(&self, name_width: usize) -> String {
        let mut line = format!("{:name_width$}  {}", self.name, self.reason);
        if !self.from_scratch {
            line += &format!(" [{}]", self.describe_steps());
        }
        if let Some(fault) = &self.fault {
            line += &format!("; will fail: {fault}");
        }
        line + "\n"
    }

    fn describe_steps(&self) -> String {
        if self.steps.len() > MAX_LISTED_STEPS && self.steps.ends_with(&[Step::Finish]) {
            return format!("from {}", self.steps[0]);
        }
        let names: Vec<&str> = self.steps.iter().map(|step| step.name()).collect();
        names.join(", ")
    }
}
