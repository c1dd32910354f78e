//! How long each package's steps took when they last ran, and how its last build ended.

use crate::recipe::settings::Settings;
use crate::recipe::{Step, StepSet};
use crate::store::formats;
use anyhow::Result;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::Path;

/// The timing of each package that has been built in a prefix, by its name.
#[derive(Default)]
pub struct History(pub IndexMap<String, Timing>);

/// What is known of one package's builds.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Timing {
    /// When the run began that last worked on the package, in seconds since 1970.
    pub run: f64,
    /// The steps of that run. If it failed, the last step is the failed step.
    pub spans: Vec<Span>,
    pub failure: Option<Failure>,
    /// Each step's time when it last succeeded.
    pub seconds: BTreeMap<Step, f64>,
}

/// When one step ran.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Span {
    pub step: Step,
    /// Seconds since 1970.
    pub start: f64,
    pub seconds: f64,
}

/// Why a package's build failed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Failure {
    /// The failed step. `None` for a failure outside the steps, such as in an `_all` hook.
    pub step: Option<Step>,
    pub cause: String,
    /// The last lines of its log.
    pub log_tail: Vec<String>,
}

impl History {
    /// Loads the history. A damaged history counts as empty, which only loses the estimates.
    pub fn load(settings: &Settings) -> Self {
        Self::read(&settings.store.history()).unwrap_or_default()
    }

    /// Stores the history. The first line has the number of packages, and each further line one
    /// package.
    pub fn save(&self, settings: &Settings) -> Result<()> {
        formats::HISTORY.save_with(&settings.store.history(), &self.0.len(), &self.0)
    }

    /// Notes what the run that began at `run` did for the package.
    pub fn add(&mut self, package: &str, run: f64, spans: Vec<Span>, failure: Option<Failure>) {
        let timing = self.0.entry(package.into()).or_default();
        timing.run = run;
        timing.spans = spans;
        timing.failure = failure;

        let mut succeeded = timing.spans.len();
        if timing.failure.is_some() {
            succeeded = succeeded.saturating_sub(1);
        }
        for span in &timing.spans[..succeeded] {
            timing.seconds.insert(span.step, span.seconds);
        }
    }

    /// The seconds that `steps` should take. `None` if the package has never been compiled here.
    pub fn estimate(&self, package: &str, steps: StepSet) -> Option<f64> {
        let seconds = &self.0.get(package)?.seconds;
        if !seconds.contains_key(&Step::Build) {
            return None;
        }
        Some(steps.iter().filter_map(|step| seconds.get(&step)).sum())
    }

    fn read(path: &Path) -> Result<Self> {
        let Some(mut reader) = formats::HISTORY.open(path)? else {
            return Ok(Self::default());
        };
        let _package_count: usize = reader.require()?;
        let timings: Vec<(String, Timing)> = reader.rest()?;
        Ok(Self(timings.into_iter().collect()))
    }
}

impl Timing {
    /// The seconds that all its steps take.
    pub fn total(&self) -> f64 {
        self.seconds.values().sum()
    }
}

#[cfg(test)]
mod tests {
    use super::{Failure, History, Span, Step, StepSet};

    fn spans(times: &[(Step, f64)]) -> Vec<Span> {
        let span = |&(step, seconds): &(Step, f64)| Span {
            step,
            start: 0.0,
            seconds,
        };
        times.iter().map(span).collect()
    }

    #[test]
    fn an_estimate_adds_up_each_steps_last_successful_run() {
        let mut history = History::default();
        history.add("a", 1.0, spans(&[(Step::Configure, 1.0)]), None);
        assert_eq!(history.estimate("a", StepSet::ALL), None);

        history.add("a", 2.0, spans(&[(Step::Build, 10.0)]), None);
        let failure = Failure {
            step: Some(Step::Build),
            cause: String::new(),
            log_tail: Vec::new(),
        };
        let failed_run = spans(&[(Step::Configure, 2.0), (Step::Build, 0.5)]);
        history.add("a", 3.0, failed_run, Some(failure));

        assert_eq!(history.estimate("a", StepSet::ALL), Some(12.0));
        assert_eq!(
            history.estimate("a", StepSet::starting_at(Step::Build)),
            Some(10.0)
        );
    }
}
