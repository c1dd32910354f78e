//! Decides which steps one package needs, and says why.

use crate::fingerprint::Change;
use crate::recipe::{Package, Step, StepSet};
use crate::state::{ExistingDirs, Status};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Demand {
    /// Whatever is unfinished or out of date.
    AsNeeded,
    Everything,
    Steps(StepSet),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reason {
    NotBuilt,
    Requested,
    Forced,
    Resumes(Step),
    Changed(Vec<Change>),
    /// Up to date now, but these dependencies are about to be built.
    IfChanged(Vec<String>),
    /// This module needs the build directory, which is gone.
    SharedWith(String),
}

impl fmt::Display for Reason {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NotBuilt => write!(out, "not built yet"),
            Self::Requested => write!(out, "asked for"),
            Self::Forced => write!(out, "its group is always rebuilt"),
            Self::Resumes(step) => write!(out, "unfinished, stopped before {step}"),
            Self::Changed(changes) => {
                write!(
                    out,
                    "{}",
                    changes
                        .iter()
                        .map(|change| change.what.as_str())
                        .collect::<Vec<_>>()
                        .join("; ")
                )
            }
            Self::IfChanged(names) => {
                write!(out, "only if the output of {} changes", names.join(" or "))
            }
            Self::SharedWith(name) => write!(out, "its module {name} needs its build directory"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Work {
    pub steps: StepSet,
    /// Finished steps that stay so, although an earlier one runs again.
    pub keep: StepSet,
    /// Begins with an empty base directory.
    pub fresh: bool,
    pub reason: Reason,
}

impl Work {
    pub fn fresh(package: &Package, reason: Reason) -> Self {
        Self {
            steps: package.steps,
            keep: StepSet::NONE,
            fresh: true,
            reason,
        }
    }
}

/// `steps`, after those that bring back a directory that they need. Installing from a staging directory that has
/// been cleaned away would take the package's files out of the prefix.
fn with_groundwork(package: &Package, steps: StepSet, existing_dirs: ExistingDirs) -> StepSet {
    let Some(mut first) = steps.first().filter(|_| !package.hooks.has_all_hook()) else {
        return steps;
    };
    let (asked, has_source) = (first, package.steps.contains(Step::FetchExtract));
    if first > Step::InstallClean && steps.contains(Step::Install) && !existing_dirs.stage {
        first = if package.steps.contains(Step::InstallClean) {
            Step::InstallClean
        } else {
            Step::Build
        };
    }
    if first > Step::FetchExtract && first < Step::Install && !existing_dirs.build && has_source {
        first = Step::FetchClean;
    }
    steps | StepSet::between(first, asked)
}

/// `None` if there is nothing to do.
pub fn decide(
    package: &Package,
    demand: Demand,
    status: &Status,
    existing_dirs: impl FnOnce() -> ExistingDirs,
) -> Option<Work> {
    let preparing = StepSet::between(Step::FetchExtract, Step::ConfigurePatch);
    let patching = StepSet::of(&[Step::ConfigurePatchPre, Step::ConfigurePatch]);
    // A patch must meet clean source, and nothing but unpacking again can promise that.
    let with_clean_source = |steps: StepSet| {
        let patches =
            steps.overlaps(patching) && (status.has_patches || package.hooks.has_hook_in(patching));
        (if patches && !package.hooks.has_all_hook() {
            steps | preparing
        } else {
            steps
        }) & package.steps
    };
    let partial = |steps, reason| {
        Some(Work {
            steps,
            keep: StepSet::NONE,
            fresh: false,
            reason,
        })
    };
    match demand {
        Demand::Everything => {
            return Some(Work::fresh(
                package,
                if package.force {
                    Reason::Forced
                } else {
                    Reason::Requested
                },
            ));
        }
        Demand::Steps(steps) => {
            return partial(
                with_clean_source(with_groundwork(package, steps, existing_dirs())),
                Reason::Requested,
            );
        }
        Demand::AsNeeded if !status.started => return Some(Work::fresh(package, Reason::NotBuilt)),
        Demand::AsNeeded => {}
    }

    let resume = (package.steps - status.done)
        .first()
        .filter(|_| !status.finished());
    let reached = |change: &&Change| {
        package.hooks.has_all_hook() || resume.is_none_or(|resume| change.step <= resume)
    };
    let stale = status
        .changes
        .iter()
        .filter(reached)
        .map(|change| change.step)
        .min();
    let mut first = stale.or(resume)?;
    let reason = if stale.is_some() {
        Reason::Changed(status.changes.clone())
    } else {
        Reason::Resumes(first)
    };
    if package.hooks.has_all_hook() {
        return if stale.is_some() {
            Some(Work::fresh(package, reason))
        } else {
            partial(package.steps, reason)
        };
    }

    let existing_dirs = existing_dirs();
    // Staging is not repeatable on top of itself.
    if first > Step::InstallClean
        && (first < Step::Install || first == Step::Install && !existing_dirs.stage)
    {
        first = if package.steps.contains(Step::InstallClean)
            || stale.is_some()
            || !existing_dirs.stage
        {
            Step::InstallClean
        } else {
            first
        };
    }
    let reconfigures = stale == Some(Step::ConfigureClean);
    let starts_over = match first {
        _ if first <= Step::FetchExtract => stale.is_some(),
        _ if first >= Step::Install => false,
        _ if !existing_dirs.build || package.extras.builds_in_one_go => true,
        _ if reconfigures => {
            package.vars.builds_in_source()
                || package
                    .hooks
                    .has_hook_in(StepSet::through(Step::ConfigurePatch))
        }
        _ => {
            (stale.is_some() || first == Step::InstallClean)
                && !package.steps.contains(Step::InstallClean)
        }
    };
    if starts_over {
        return Some(Work::fresh(package, reason));
    }
    let prepared = StepSet::between(Step::ConfigurePatchPre, Step::ConfigurePatch) & package.steps;
    let keep = if reconfigures && (prepared - status.done).is_empty() {
        prepared
    } else {
        StepSet::NONE
    };
    Some(Work {
        steps: with_clean_source(StepSet::starting_at(first) - keep),
        keep,
        fresh: false,
        reason,
    })
}

#[cfg(test)]
mod tests;
