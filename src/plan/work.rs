//! A demand, which is what a request asks of a package, and the work that results from it.

use crate::fingerprint::Change;
use crate::recipe::{Package, Step, StepSet};
use crate::text;
use std::fmt;

/// What a request wants done to one package.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Demand {
    /// Whatever is unfinished or out of date.
    AsNeeded,
    /// A build from the start, whatever its state.
    Everything,
    /// The steps named after the colon in `-r`.
    Steps(StepSet),
}

impl Demand {
    /// The demand that covers both.
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Everything, _) | (_, Self::Everything) => Self::Everything,
            (Self::Steps(some), Self::Steps(more)) => Self::Steps(some | more),
            (Self::AsNeeded, demand) | (demand, Self::AsNeeded) => demand,
        }
    }
}

/// The steps that one package needs, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Work {
    pub steps: StepSet,
    /// The steps that stay finished although an earlier step runs again.
    pub keep: StepSet,
    /// Whether it begins with an empty base directory.
    pub fresh: bool,
    pub reason: Reason,
}

impl Work {
    /// Every step of the package, in an empty base directory.
    pub fn fresh(package: &Package, reason: Reason) -> Self {
        Self {
            steps: package.steps,
            keep: StepSet::NONE,
            fresh: true,
            reason,
        }
    }

    /// No step at all, but the package's tests.
    pub fn only_tests() -> Self {
        Self::partial(StepSet::NONE, Reason::Tests)
    }

    pub fn is_only_tests(&self) -> bool {
        self.reason == Reason::Tests && self.steps.is_empty()
    }

    /// Some steps, in the directories that the last build left.
    pub(super) fn partial(steps: StepSet, reason: Reason) -> Self {
        Self {
            steps,
            keep: StepSet::NONE,
            fresh: false,
            reason,
        }
    }
}

/// Why a package is built, as the user is told.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reason {
    NotBuilt,
    Requested,
    Forced,
    /// The last build stopped before this step.
    Resumes(Step),
    Changed(Vec<Change>),
    /// It is up to date, but these dependencies are about to be built.
    IfChanged(Vec<String>),
    /// The named module needs this package's build directory, which is gone.
    SharedWith(String),
    /// It is up to date, but `--test` asks for its tests.
    Tests,
    /// The named package continues in the same base directory, and the build there is gone.
    ContinuedBy(String),
}

impl fmt::Display for Reason {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NotBuilt => write!(out, "not built yet"),
            Self::Requested => write!(out, "asked for"),
            Self::Tests => write!(out, "for its tests"),
            Self::Forced => write!(out, "its group is always rebuilt"),
            Self::Resumes(step) => write!(out, "unfinished, stopped before {step}"),
            Self::Changed(changes) => {
                let texts: Vec<&str> = changes.iter().map(|change| change.what.as_str()).collect();
                write!(out, "{}", text::first_few(&texts, "; "))
            }
            Self::IfChanged(names) => {
                let names = text::first_few(names, " or ");
                write!(out, "only if the output of {names} changes")
            }
            Self::SharedWith(name) => write!(out, "its module {name} needs its build directory"),
            Self::ContinuedBy(name) => write!(out, "{name} needs its build directory"),
        }
    }
}
