//! Finds the chain of packages that would decide a build's length on any number of cores.

use crate::recipe::{PackageId, Tree};
use std::collections::HashMap;

/// When a package ends if every package starts as early as it can.
struct EarliestEnd {
    /// The time from the start of the build.
    seconds: f64,
    /// The package that it waits for longest.
    waits_for: Option<PackageId>,
}

/// The timed packages on the critical path, first to last. A package waits for its dependencies,
/// and for all packages of earlier phases.
pub fn find(tree: &Tree, durations: &HashMap<PackageId, f64>) -> Vec<PackageId> {
    let mut timed: Vec<PackageId> = durations.keys().copied().collect();
    timed.sort_by_key(|&id| (&tree[id].phase, id));

    let mut ends: HashMap<PackageId, EarliestEnd> = HashMap::new();
    let mut current_phase = None;
    let mut last_of_earlier_phases = None;
    let mut last_to_end = None;

    for id in tree.with_dependencies(timed) {
        let package = &tree[id];
        if current_phase < Some(&package.phase) {
            current_phase = Some(&package.phase);
            last_of_earlier_phases = last_to_end;
        }

        let waits_for = package
            .needed()
            .chain(last_of_earlier_phases)
            .filter(|other| ends.contains_key(other))
            .max_by(|a, b| ends[a].seconds.total_cmp(&ends[b].seconds));
        let start = waits_for.map_or(0.0, |other| ends[&other].seconds);
        let seconds = start + durations.get(&id).unwrap_or(&0.0);
        ends.insert(id, EarliestEnd { seconds, waits_for });

        if last_to_end.is_none_or(|other| ends[&other].seconds < seconds) {
            last_to_end = Some(id);
        }
    }

    let mut path = Vec::new();
    let mut next = last_to_end;
    while let Some(id) = next {
        if durations.contains_key(&id) {
            path.push(id);
        }
        next = ends[&id].waits_for;
    }
    path.reverse();
    path
}
