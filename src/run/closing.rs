//! What follows the last package: the search for stray writes, triggers, and distributions.

use super::scheduler::dispatch::Results;
use super::{Build, Dist};
use crate::plan::{Plan, Selection};
use crate::process::Env;
use crate::recipe::hooks::Hook;
use crate::recipe::{Package, Step, StepSet, Var};
use crate::report::{Summary, Tag};
use crate::state::history::Span;
use crate::stop;
use crate::{dist, text};
use anyhow::Result;
use indexmap::{IndexMap, IndexSet};
use std::path::PathBuf;

/// A file's time is coarser than the clock that times steps.
const SLACK: f64 = 0.02;

/// Each file that no merge wrote is put down to the packages that were staging when it changed.
pub fn warn_of_strays(build: &Build, plan: &Plan, results: &Results, since: i64) -> Result<()> {
    let mut blamed: IndexMap<Vec<&str>, Vec<PathBuf>> = IndexMap::new();
    for (path, changed) in build.prefix.strays(&build.tree.settings, since)? {
        let changed = changed as f64 / 1e9;
        let busy = |steps: StepSet| {
            let covers = move |span: &Span| {
                steps.contains(span.step)
                    && span.start - SLACK <= changed
                    && changed <= span.start + span.seconds
            };
            let jobs = results
                .ended
                .iter()
                .filter(move |(_, outcome)| outcome.spans.iter().any(covers));
            jobs.map(|(index, _)| &build.tree[plan.jobs[*index].package])
        };
        // Hooks of these kinds are there to work in the prefix.
        let installs = StepSet::starting_at(Step::Install);
        let is_meant = busy(StepSet::ALL)
            .any(|package| package.hooks.found.contains_key(&Hook::All))
            || busy(installs).any(|package| package.hooks.has_hook_in(installs));
        let suspects = [
            StepSet::between(Step::InstallMake, Step::InstallFiles),
            StepSet::through(Step::InstallLibs),
        ];
        let names = suspects
            .into_iter()
            .map(|steps| {
                busy(steps)
                    .map(|package| package.name.as_str())
                    .collect::<Vec<_>>()
            })
            .find(|names| !names.is_empty());
        if let Some(names) = names.filter(|_| !is_meant) {
            blamed.entry(names).or_default().push(path);
        }
    }
    for (names, paths) in blamed {
        let paths = text::some_of(paths.iter().map(|path| path.display()));
        build.reporter.warn(
            Some(&names.join(" or ")),
            format!("wrote straight into the prefix, outside DESTDIR, so no package owns {paths}"),
        );
    }
    Ok(())
}

pub fn close(build: &Build, selection: &Selection, env: &Env, summary: &mut Summary) -> Result<()> {
    let (tree, prefix) = (build.tree, build.prefix);
    stop::checkpoint()?;
    build.checker.digests.save()?;
    summary
        .errors
        .extend(prefix.run_triggers(env, &tree.settings.store.triggers_log())?);
    let is_installed = |package: &&Package| {
        prefix
            .header(&package.name)
            .is_ok_and(|header| header.is_some())
    };
    let installed = || {
        selection
            .demands
            .keys()
            .map(|id| &tree[*id])
            .filter(is_installed)
    };
    let mut prefixes: IndexSet<&str> = IndexSet::default();
    for package in selection.asked.iter().map(|id| &tree[*id]) {
        let path = package.vars.get(Var::PREFIX);
        prefixes.extend((!prefixes.contains(path) && is_installed(&package)).then_some(path));
    }
    let mut results: IndexSet<PathBuf> = prefixes.into_iter().map(PathBuf::from).collect();
    if results.len() > 1 {
        let settings = &tree.settings;
        results.retain(|path| {
            !path.starts_with(&settings.prefix)
                || [&settings.prefix, &settings.prefix_native].contains(&path)
        });
    }
    let is_complete = summary.succeeded();
    for kind in &build.settings.dist {
        match kind {
            Dist::Rpm => {
                for package in
                    installed().filter(|package| !dist::rpm::is_current(tree, prefix, package))
                {
                    dist::rpm::write(tree, prefix, package)?;
                }
                results.insert(tree.settings.prefix_rpm.clone());
            }
            Dist::Tar => {
                for package in installed() {
                    results.extend(
                        dist::rock::write(tree, prefix, package)?
                            .parent()
                            .map(PathBuf::from),
                    );
                }
            }
            _ if !is_complete => build
                .reporter
                .warn(None, "no distribution is made of an incomplete build"),
            Dist::Minipix => drop(results.insert(dist::minipix::write(tree, prefix, env)?)),
            Dist::Zipdist => {
                build
                    .reporter
                    .note(Tag::Zipdist, None, "writing the ZIP archive");
                results.insert(dist::zip::write(tree, prefix)?);
            }
        }
    }
    summary.results = results.into_iter().collect();
    Ok(())
}
