//! Reads from the prefix what the planner needs to know, and asks it for a plan.

use super::Dist;
use crate::compat::names;
use crate::plan::{self, Demand, Plan, PlanRequest, Selection};
use crate::prefix::Prefix;
use crate::recipe::Tree;
use crate::state::{EmptyPrefix, StatusChecker};
use anyhow::Result;
use clap::ValueEnum;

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
    for kind in Dist::value_variants()
        .iter()
        .filter_map(Dist::to_possible_value)
    {
        let recipe = names::distribution_recipe(kind.get_name());
        request.idle.extend(tree.packages.get_index_of(&recipe));
    }
    let mut selection = plan::select(tree, &request)?;
    if !tree.flavour_sets().is_empty() {
        let wanted: Vec<_> = selection.demands.keys().copied().collect();
        tree.choose_flavours(&selection.named, &wanted, &|name| prefix.has(name))?;
        selection = plan::select(tree, &request)?;
    }
    plan::plan(tree, &request, &selection, &EmptyPrefix)
}

/// The plan that brings every installed package up to date, which `need-rebuild` prints.
pub fn plan_for_installed(tree: &Tree, prefix: &Prefix) -> Result<Plan> {
    let mut selection = Selection::default();
    for id in tree.ids() {
        let package = &tree[id];
        if prefix.has(&package.name) && !package.disabled && !package.force {
            selection.demands.insert(id, Demand::AsNeeded);
        }
    }

    let checker = StatusChecker::new(tree, prefix);
    plan::plan(tree, &PlanRequest::default(), &selection, &checker)
}
