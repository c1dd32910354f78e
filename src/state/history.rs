//! How long each package's steps took when they last ran, and how its last build ended.

use crate::recipe::settings::Settings;
use crate::recipe::{Step, StepSet};
use crate::store::formats;
use anyhow::Result;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Span {
    pub step: Step,
    /// Seconds since 1970.
    pub start: f64,
    pub seconds: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Failure {
    /// `None` for what is not one of the steps, such as an `_all` hook.
    pub step: Option<Step>,
    pub cause: String,
    pub log_tail: Vec<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Timing {
    /// When the run began that last worked on the package, and what that run did.
    pub run: f64,
    pub spans: Vec<Span>,
    pub failure: Option<Failure>,
    /// Each step's time when it last succeeded.
    pub seconds: BTreeMap<Step, f64>,
}

impl Timing {
    pub fn total(&self) -> f64 {
        self.seconds.values().sum()
    }
}

#[derive(Default)]
pub struct History(pub IndexMap<String, Timing>);

impl History {
    /// A damaged history only costs the estimates.
    pub fn load(settings: &Settings) -> Self {
        let lines = formats::HISTORY
            .open(&settings.store.history())
            .ok()
            .flatten()
            .and_then(|mut reader| {
                reader.require::<usize>().ok()?;
                reader.rest::<(String, Timing)>().ok()
            });
        Self(lines.into_iter().flatten().collect())
    }

    pub fn save(&self, settings: &Settings) -> Result<()> {
        formats::HISTORY.save_with(&settings.store.history(), &self.0.len(), &self.0)
    }

    pub fn add(&mut self, package: &str, run: f64, spans: Vec<Span>, failure: Option<Failure>) {
        let timing = self.0.entry(package.into()).or_default();
        let succeeded = &spans[..spans.len().saturating_sub(usize::from(failure.is_some()))];
        timing
            .seconds
            .extend(succeeded.iter().map(|span| (span.step, span.seconds)));
        (timing.run, timing.spans, timing.failure) = (run, spans, failure);
    }

    /// `None` if the package has never been compiled here.
    pub fn estimate(&self, package: &str, steps: StepSet) -> Option<f64> {
        let timing = self
            .0
            .get(package)
            .filter(|timing| timing.seconds.contains_key(&Step::Build))?;
        Some(
            steps
                .iter()
                .filter_map(|step| timing.seconds.get(&step))
                .sum(),
        )
    }
}
