//! Where a prefix's build time went.

use super::critical_path;
use crate::prefix::Prefix;
use crate::recipe::{Package, Step, Tree};
use crate::state::history::{Failure, History, Span, Timing};
use anyhow::Result;
use serde::Serialize;
use std::collections::{BTreeMap, HashMap};

pub use super::build_log::read_log;

/// The times of all packages that have been built. The fields are those of `profile --json`.
#[derive(Serialize)]
pub struct Profile {
    /// The slowest first.
    pub packages: Vec<PackageProfile>,
    /// The chain of dependencies and group barriers that no number of cores shortens.
    pub critical_path: Vec<String>,
    pub critical_seconds: f64,
}

/// One package's part of a [`Profile`].
#[derive(Serialize)]
pub struct PackageProfile {
    pub name: String,
    pub version: String,
    /// The sum of `steps`, and of the step that failed, if any.
    pub seconds: f64,
    /// Each step's time when it last succeeded.
    pub steps: BTreeMap<Step, f64>,
    /// When the run began that last worked on the package.
    pub run: f64,
    /// The steps of that run.
    pub spans: Vec<Span>,
    pub failure: Option<Failure>,
    /// In bytes, as installed.
    pub size: u64,
    pub depends: Vec<String>,
}

impl Profile {
    /// The profile of the packages in `history` that are still in the tree.
    pub fn new(tree: &Tree, prefix: &Prefix, history: History) -> Result<Self> {
        let mut packages = Vec::new();
        let mut seconds_by_id = HashMap::new();
        for (name, timing) in history.0 {
            if let Some(id) = tree.packages.get_index_of(&name) {
                let profile = PackageProfile::new(tree, prefix, &tree[id], timing)?;
                seconds_by_id.insert(id, profile.seconds);
                packages.push(profile);
            }
        }
        packages.sort_by(|a, b| b.seconds.total_cmp(&a.seconds));

        let path = critical_path::find(tree, &seconds_by_id);
        Ok(Self {
            packages,
            critical_path: path.iter().map(|&id| tree[id].name.clone()).collect(),
            critical_seconds: path.iter().map(|id| seconds_by_id[id]).sum(),
        })
    }
}

impl PackageProfile {
    fn new(tree: &Tree, prefix: &Prefix, package: &Package, timing: Timing) -> Result<Self> {
        let failed_step_seconds = match timing.spans.last() {
            Some(span) if timing.failure.is_some() => span.seconds,
            _ => 0.0,
        };
        let header = prefix.header(&package.name)?;

        Ok(Self {
            name: package.name.clone(),
            version: package.version().into(),
            seconds: timing.total() + failed_step_seconds,
            steps: timing.seconds,
            run: timing.run,
            spans: timing.spans,
            failure: timing.failure,
            size: header.map_or(0, |header| header.size),
            depends: package.needed().map(|id| tree[id].name.clone()).collect(),
        })
    }
}
