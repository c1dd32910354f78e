//! Turns a build request back into arguments of `build`, for the commands that continue it.

use super::request::BuildRequest;
use crate::plan::Demand;
use crate::steps::CleanTarget;
use clap::ValueEnum;

/// The goals in the `resume:` and `shell:` lines of a failure.
pub struct NextWords {
    pub resume: Vec<String>,
    pub shell: Vec<String>,
}

impl BuildRequest {
    /// The flags that say how each package is built. `-C prefix` is left out, since it has been
    /// done.
    pub fn option_words(&self) -> Vec<String> {
        let mut clean = self.clean.clone();
        clean.retain(|target| *target != CleanTarget::Prefix);
        let jobs = self.jobs.map(|jobs| jobs.to_string());

        let mut words = with_values([
            ("-p", jobs.unwrap_or_default()),
            ("-F", as_typed(&[self.network])),
            ("-C", as_typed(&clean)),
            ("-V", self.tags.join(",")),
            ("--cache", self.cache.clone().unwrap_or_default()),
        ]);
        words.extend(switches([
            ("-R", self.relaxed),
            ("--ccache", self.ccache),
            ("--keep-stale", self.plan.keep_stale),
            ("--strict", self.strict),
            ("--test", self.test),
            ("--no-network", self.no_network),
            ("--isolate", self.isolate),
            ("--debug-minipix", self.debug_minipix),
            ("--dump-on-abort", self.dump_on_abort),
            ("--reset-state", self.reset_state),
        ]));
        words
    }

    /// The arguments that say what is built.
    pub fn goal_words(&self) -> Vec<String> {
        let plan = &self.plan;
        let mut words = self.result_words();
        for restart in &plan.restarts {
            words.extend(["-r".into(), restart.text.clone()]);
        }
        if !plan.packages.is_empty() {
            let steps = if plan.rebuild { "" } else { ":LAST" };
            words.extend(["-r".into(), format!("*{}{steps}", plan.packages.join(","))]);
        }
        words.extend(plan.groups.iter().cloned());
        words
    }

    /// The arguments that continue after a package has failed. The request was first made at
    /// `began_at`.
    pub fn next_words(&self, began_at: i64) -> NextWords {
        let plan = &self.plan;
        let mut resume = self.goal_words();
        let mut demands = plan.restarts.iter().map(|restart| restart.demand);
        if plan.rebuild || demands.any(|demand| demand != Demand::AsNeeded) {
            resume.extend(["--resume".into(), began_at.to_string()]);
        }

        // Give the shell a restart, since it continues nothing without one.
        let mut shell = resume.clone();
        if plan.restarts.is_empty() && plan.packages.is_empty() {
            shell.extend(["-r".into(), "ALL:LAST".into()]);
        }
        NextWords { resume, shell }
    }

    /// As [`Self::next_words`], if no other package had a job. `-r LAST` is then enough, unless
    /// steps were picked or more is to follow.
    pub fn next_words_for_only_job(&self, began_at: i64) -> NextWords {
        let mut demands = self.plan.restarts.iter().map(|restart| restart.demand);
        let picks_steps = demands.any(|demand| matches!(demand, Demand::Steps(_)));
        if picks_steps || !self.result_words().is_empty() {
            return self.next_words(began_at);
        }
        NextWords {
            resume: vec!["-r".into(), "LAST".into()],
            shell: Vec::new(),
        }
    }

    /// The flags that concern the build as a whole.
    fn result_words(&self) -> Vec<String> {
        let mut words = with_values([
            ("-D", as_typed(&self.dist)),
            ("--up-to", self.plan.only_up_to.clone().unwrap_or_default()),
        ]);
        words.extend(switches([
            ("--update", self.plan.update),
            ("--as-needed", self.as_needed),
        ]));
        words
    }
}

/// A flag's values as the user types them. A default that cannot be typed is left out.
pub(super) fn as_typed(values: &[impl ValueEnum]) -> String {
    let values: Vec<_> = values
        .iter()
        .filter_map(ValueEnum::to_possible_value)
        .collect();
    let names: Vec<&str> = values.iter().map(|value| value.get_name()).collect();
    names.join(",")
}

/// Each flag that has a value, followed by it.
fn with_values<const N: usize>(flags: [(&str, String); N]) -> Vec<String> {
    let mut words = Vec::new();
    for (flag, value) in flags {
        if !value.is_empty() {
            words.extend([flag.into(), value]);
        }
    }
    words
}

fn switches<const N: usize>(flags: [(&str, bool); N]) -> impl Iterator<Item = String> {
    let given = flags.into_iter().filter(|(_, is_on)| *is_on);
    given.map(|(flag, _)| flag.into())
}
