//! Reads from the prefix what the planner needs to know, and asks it for a plan.

use super::request::BuildRequest;
use crate::dist::DistKind;
use crate::named::Named;
use crate::plan::{self, Demand, Plan, PlanRequest, Selection};
use crate::prefix::Prefix;
use crate::recipe::{PackageId, Tree};
use crate::state::history::History;
use crate::state::{EmptyPrefix, StatusChecker, StatusSnapshot};
use crate::text;
use anyhow::Result;

/// Completes the request, settles the tree's flavours for it, and selects its packages.
pub fn select(
    tree: &mut Tree,
    prefix: &Prefix,
    request: &mut PlanRequest,
    dist: &[DistKind],
) -> Result<Selection> {
    request.last_failed = last_failed(tree);
    add_dist_recipes(tree, request, dist);

    let selection = plan::select(tree, request)?;
    if tree.flavour_sets().is_empty() {
        return Ok(selection);
    }

    // The selection decides between flavours, and that choice changes what is selected.
    let wanted: Vec<PackageId> = selection.demands.keys().copied().collect();
    tree.choose_flavours(&selection.named, &wanted, &|name| prefix.has(name))?;
    plan::select(tree, request)
}

fn last_failed(tree: &Tree) -> Option<String> {
    let names = text::read(&tree.settings.store.last_failed()).ok()?;
    names.split_whitespace().next().map(String::from)
}

/// Adds the tree's distribution recipes to the request. Each runs exactly when its kind is wanted.
fn add_dist_recipes(tree: &Tree, request: &mut PlanRequest, wanted: &[DistKind]) {
    request.wants_rpm = wanted.contains(&DistKind::Rpm);
    for kind in DistKind::all() {
        match kind.recipe(tree) {
            Some(recipe) if wanted.contains(&kind) => request.forced.push(recipe),
            Some(recipe) => request.idle.push(recipe),
            None => {}
        }
    }
}

/// Demands a build from the start of each selected package whose last build failed.
pub fn restart_failed(tree: &Tree, checker: &StatusChecker, selection: &mut Selection) {
    let history = History::load(&tree.settings);
    for (&id, demand) in &mut selection.demands {
        let last_build = history.0.get(&tree[id].name);
        let has_failed = last_build.is_some_and(|timing| timing.failure.is_some());
        if has_failed && !checker.stamps(id).finished() {
            *demand = Demand::Everything;
        }
    }
}

/// The plan of a build, for the prefix as that build will find it.
pub fn plan_build(
    tree: &Tree,
    request: &BuildRequest,
    selection: &Selection,
    checker: &StatusChecker,
) -> Result<Plan> {
    let plan = if request.wipes_prefix() {
        plan::plan(tree, &request.plan, selection, &EmptyPrefix)?
    } else {
        let involved = tree.with_dependencies(selection.demands.keys().copied());
        let snapshot = StatusSnapshot::take(checker, &involved);
        log::trace!("checked it");
        plan::plan(tree, &request.plan, selection, &snapshot)?
    };
    log::debug!("planned {} jobs", plan.jobs.len());
    Ok(plan)
}

/// The plan of a build in an empty prefix, which `export` turns into jobs.
pub fn plan_from_scratch(
    tree: &mut Tree,
    prefix: &Prefix,
    groups: &[String],
    packages: &[String],
) -> Result<Plan> {
    let mut request = PlanRequest {
        groups: groups.to_vec(),
        packages: packages.to_vec(),
        ..PlanRequest::default()
    };
    let selection = select(tree, prefix, &mut request, &[])?;
    plan::plan(tree, &request, &selection, &EmptyPrefix)
}

/// A selection of every installed package, to be built as needed. `need-rebuild` prints the
/// resulting plan.
pub fn installed_selection(tree: &Tree, prefix: &Prefix) -> Selection {
    let mut selection = Selection::default();
    for id in tree.ids() {
        let package = &tree[id];
        if prefix.has(&package.name) && !package.disabled && !package.force {
            selection.demands.insert(id, Demand::AsNeeded);
        }
    }
    selection
}
