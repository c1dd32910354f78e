//! Where a prefix's build time went.

use crate::prefix::Prefix;
use crate::recipe::{PackageId, Step, Tree};
use crate::state::history::{Failure, History, Span};
use crate::text;
use anyhow::{Result, ensure};
use serde::Serialize;
use std::collections::{BTreeMap, HashMap};
use std::path::Path;

#[derive(Serialize)]
pub struct PackageProfile {
    pub name: String,
    pub version: String,
    pub seconds: f64,
    pub steps: BTreeMap<Step, f64>,
    /// When the run began that last worked on it, and that run's steps.
    pub run: f64,
    pub spans: Vec<Span>,
    pub failure: Option<Failure>,
    pub size: u64,
    pub depends: Vec<String>,
}

#[derive(Serialize)]
pub struct Profile {
    /// The slowest first.
    pub packages: Vec<PackageProfile>,
    /// The chain of dependencies and group barriers that no number of cores shortens.
    pub critical_path: Vec<String>,
    pub critical_seconds: f64,
}

impl Profile {
    pub fn new(tree: &Tree, prefix: &Prefix, history: History) -> Result<Self> {
        let (mut packages, mut seconds) = (Vec::new(), HashMap::new());
        for (name, timing) in history.0 {
            let Some((id, _, package)) = tree.packages.get_full(&name) else {
                continue;
            };
            let failed_step = timing
                .spans
                .last()
                .filter(|_| timing.failure.is_some())
                .map_or(0.0, |span| span.seconds);
            seconds.insert(id, timing.total() + failed_step);
            packages.push(PackageProfile {
                version: package.version().into(),
                seconds: seconds[&id],
                steps: timing.seconds,
                run: timing.run,
                spans: timing.spans,
                failure: timing.failure,
                size: prefix.header(&name)?.map_or(0, |header| header.size),
                depends: package
                    .needed()
                    .map(|other| tree[other].name.clone())
                    .collect(),
                name,
            });
        }
        packages.sort_by(|a, b| b.seconds.total_cmp(&a.seconds));
        let path = critical_path(tree, &seconds);
        let critical_seconds = path.iter().map(|id| seconds[id]).sum();
        Ok(Self {
            packages,
            critical_path: path.into_iter().map(|id| tree[id].name.clone()).collect(),
            critical_seconds,
        })
    }
}

fn critical_path(tree: &Tree, seconds: &HashMap<PackageId, f64>) -> Vec<PackageId> {
    let mut roots: Vec<PackageId> = seconds.keys().copied().collect();
    roots.sort_by_key(|id| (&tree[*id].phase, *id));
    // Each package's earliest end, and what it waits for longest.
    let mut ends: HashMap<PackageId, (f64, Option<PackageId>)> = HashMap::new();
    let (mut phase, mut barrier, mut latest) = (None, None, None);
    for id in tree.with_dependencies(roots) {
        if phase < Some(&tree[id].phase) {
            (phase, barrier) = (Some(&tree[id].phase), latest);
        }
        let before = tree[id]
            .needed()
            .chain(barrier)
            .filter(|other| ends.contains_key(other))
            .max_by(|a, b| ends[a].0.total_cmp(&ends[b].0));
        let end = before.map_or(0.0, |other| ends[&other].0) + seconds.get(&id).unwrap_or(&0.0);
        ends.insert(id, (end, before));
        latest = latest.filter(|other| ends[other].0 >= end).or(Some(id));
    }
    let mut path: Vec<PackageId> = std::iter::successors(latest, |id| ends[id].1)
        .filter(|id| seconds.contains_key(id))
        .collect();
    path.reverse();
    path
}

/// The times in a build.log, ours or midipix_build's. It has whole seconds, and every package counts as one step.
pub fn read_log(path: &Path) -> Result<History> {
    let line = regex::Regex::new(
        r"(\d{4}/\d\d/\d\d \d\d:\d\d:\d\d) .*?(?:(Starting|Finished) `([^']+)' build\b|([^ :]+): (building|done) )",
    )?;
    let (mut history, mut starts, mut run) = (History::default(), HashMap::new(), None);
    let content = text::read(path)?;
    for found in content
        .lines()
        .filter(|line| !line.contains("build group") && !line.contains("build step"))
        .filter_map(|text| line.captures(text))
    {
        let Ok(time) = jiff::civil::DateTime::strptime("%Y/%m/%d %H:%M:%S", &found[1]) else {
            continue;
        };
        let time = time
            .duration_since(jiff::civil::date(1970, 1, 1).into())
            .as_secs_f64();
        let field = |theirs, ours| {
            found
                .get(theirs)
                .or(found.get(ours))
                .map_or("", |field| field.as_str())
        };
        if matches!(field(2, 5), "Starting" | "building") {
            starts.insert(field(3, 4), time);
        } else if let Some(start) = starts.remove(field(3, 4)) {
            let span = Span {
                step: Step::Build,
                start,
                seconds: time - start,
            };
            history.add(field(3, 4), *run.get_or_insert(start), vec![span], None);
        }
    }
    ensure!(
        !history.0.is_empty(),
        "{} tells of no finished package",
        path.display()
    );
    Ok(history)
}
