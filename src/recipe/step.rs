//! The steps of a build, and sets of them.

use crate::named::Named;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::{BitAnd, BitOr, Sub};
use strum::{IntoStaticStr, VariantArray};

/// The steps, in the order in which they run. `Finish` only marks the end.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    IntoStaticStr,
    VariantArray,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Step {
    FetchClean,
    FetchDownload,
    FetchExtract,
    ConfigureClean,
    ConfigurePatchPre,
    ConfigureAutotools,
    ConfigurePatch,
    Configure,
    BuildClean,
    Build,
    InstallClean,
    InstallSubdirs,
    InstallMake,
    InstallFiles,
    InstallLibs,
    Install,
    InstallRpm,
    Clean,
    Finish,
}

impl Step {
    pub const ALL: &[Step] = Self::VARIANTS;

    /// The virtual step, such as `@fetch`, that this step belongs to, without its `@`.
    pub fn family(self) -> &'static str {
        self.name().split('_').next().unwrap_or_default()
    }
}

impl fmt::Display for Step {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(self.name())
    }
}

/// A set of steps, with one bit for each.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct StepSet(u32);

impl StepSet {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self((1 << Step::ALL.len()) - 1);

    pub fn of(steps: &[Step]) -> Self {
        steps.iter().copied().collect()
    }

    /// `first` and everything after it.
    pub fn starting_at(first: Step) -> Self {
        Self(Self::ALL.0 & (u32::MAX << first as u32))
    }

    /// `last` and everything before it.
    pub fn through(last: Step) -> Self {
        Self((2 << last as u32) - 1)
    }

    /// The steps from `first` to `last`, both included.
    pub fn between(first: Step, last: Step) -> Self {
        Self::starting_at(first) & Self::through(last)
    }

    pub fn contains(self, step: Step) -> bool {
        self.0 & (1 << step as u32) != 0
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn with(self, step: Step) -> Self {
        Self(self.0 | (1 << step as u32))
    }

    pub fn without(self, step: Step) -> Self {
        Self(self.0 & !(1 << step as u32))
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = Step> {
        Step::all().filter(move |step| self.contains(*step))
    }

    pub fn first(self) -> Option<Step> {
        self.iter().next()
    }

    pub fn last(self) -> Option<Step> {
        self.iter().next_back()
    }

    /// The steps named in a blank-separated list. Other words are skipped.
    pub fn named_in(list: &str) -> Self {
        list.split_whitespace()
            .filter_map(Step::from_name)
            .collect()
    }
}

impl FromIterator<Step> for StepSet {
    fn from_iter<I: IntoIterator<Item = Step>>(steps: I) -> Self {
        steps.into_iter().fold(Self::NONE, Self::with)
    }
}

impl BitAnd for StepSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for StepSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Sub for StepSet {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

/// Comma-separated, as `-r` takes it.
impl fmt::Display for StepSet {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let names: Vec<&str> = self.iter().map(Step::name).collect();
        out.write_str(&names.join(","))
    }
}

impl fmt::Debug for StepSet {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{{{self}}}")
    }
}
