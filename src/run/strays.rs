//! Notes the stray files that packages wrote straight into the prefix, and warns of the unexpected
//! files among them.

use super::context::JobContext;
use super::scheduler::JobResults;
use crate::isolate::Capture;
use crate::plan::PlannedJob;
use crate::recipe::{Package, Step, StepSet};
use crate::state::history::Span;
use crate::text;
use anyhow::Result;
use indexmap::IndexMap;
use std::path::PathBuf;

/// The most seconds by which a file's time lags behind the clock that times steps.
const FILE_CLOCK_LAG: f64 = 0.02;

/// Attributes each stray file to the packages that were at work when it changed, and warns.
pub fn warn_of_strays(
    context: &JobContext,
    jobs: &[PlannedJob],
    results: &JobResults,
    since: i64,
) -> Result<()> {
    let shared = &context.shared;
    let mut timeline = Timeline(Vec::new());
    for (&index, outcome) in &results.ended {
        timeline
            .0
            .push((context.package(&jobs[index]), &outcome.spans));
    }

    let mut paths_by_suspects: IndexMap<Vec<&str>, Vec<PathBuf>> = IndexMap::new();
    let mut paths_by_writer: IndexMap<&str, Vec<PathBuf>> = IndexMap::new();
    for stray in shared.prefix.find_strays(&shared.tree.settings, since)? {
        let changed = stray.changed_at as f64 / 1e9;
        for package in timeline.running(StepSet::ALL, changed) {
            if !Capture::of(context.store(), &package.name).exists() {
                let paths = paths_by_writer.entry(&package.name).or_default();
                paths.push(stray.path.clone());
            }
        }

        let suspects = timeline.suspects(changed);
        if !suspects.is_empty() && !timeline.expects_writes(changed) {
            paths_by_suspects
                .entry(suspects)
                .or_default()
                .push(stray.path);
        }
    }

    for (package, paths) in paths_by_writer {
        shared.prefix.note_strays(package, &paths)?;
    }
    for (suspects, paths) in paths_by_suspects {
        let paths = text::some_of(paths.iter().map(|path| path.display()));
        shared.reporter.warn(
            Some(&suspects.join(" or ")),
            format!("wrote straight into the prefix, outside DESTDIR, so no package owns {paths}"),
        );
    }
    Ok(())
}

/// When each package ran each of its steps.
struct Timeline<'a>(Vec<(&'a Package, &'a [Span])>);

impl<'a> Timeline<'a> {
    /// The packages that were staging at that time, or else the packages in any step before
    /// `install`.
    fn suspects(&self, time: f64) -> Vec<&'a str> {
        let staging = StepSet::between(Step::InstallMake, Step::InstallFiles);
        let mut suspects = self.running(staging, time);
        if suspects.is_empty() {
            suspects = self.running(StepSet::through(Step::InstallLibs), time);
        }
        suspects
            .iter()
            .map(|package| package.name.as_str())
            .collect()
    }

    /// Whether a hook that is meant to write into the prefix was running: an `_all` hook, or a hook
    /// from `install` on.
    fn expects_writes(&self, time: f64) -> bool {
        let installing = StepSet::starting_at(Step::Install);
        let at_work = self.running(StepSet::ALL, time);
        let installers = self.running(installing, time);

        at_work.iter().any(|package| package.hooks.has_all_hook())
            || installers
                .iter()
                .any(|package| package.hooks.has_hook_in(installing))
    }

    /// The packages that were in one of `steps` at that time.
    fn running(&self, steps: StepSet, time: f64) -> Vec<&'a Package> {
        let mut packages = Vec::new();
        for &(package, spans) in &self.0 {
            if spans
                .iter()
                .any(|span| steps.contains(span.step) && covers(span, time))
            {
                packages.push(package);
            }
        }
        packages
    }
}

fn covers(span: &Span, file_time: f64) -> bool {
    span.start - FILE_CLOCK_LAG <= file_time && file_time <= span.start + span.seconds
}
