//! The steps of a build, and sets of them.

use serde::{Deserialize, Serialize};
use std::fmt;

macro_rules! steps {
    ($($variant:ident $name:literal)*) => {
        /// In the order in which they run. `Finish` only marks the end.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[derive(strum::IntoStaticStr, strum::VariantArray)]
        #[strum(serialize_all = "snake_case")]
        pub enum Step { $(#[serde(rename = $name)] $variant),* }

        impl Step {
            pub const ALL: &[Step] = &[$(Step::$variant),*];

            pub fn name(self) -> &'static str {
                match self { $(Step::$variant => $name),* }
            }
        }
    };
}

steps! {
    FetchClean "fetch_clean"
    FetchDownload "fetch_download"
    FetchExtract "fetch_extract"
    ConfigureClean "configure_clean"
    ConfigurePatchPre "configure_patch_pre"
    ConfigureAutotools "configure_autotools"
    ConfigurePatch "configure_patch"
    Configure "configure"
    BuildClean "build_clean"
    Build "build"
    InstallClean "install_clean"
    InstallSubdirs "install_subdirs"
    InstallMake "install_make"
    InstallFiles "install_files"
    InstallLibs "install_libs"
    Install "install"
    InstallRpm "install_rpm"
    Clean "clean"
    Finish "finish"
}

impl Step {
    #[deprecated(note = "use `Named::from_name`")]
    pub fn parse(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|step| step.name() == name)
    }

    /// The virtual step that this one belongs to, without its `@`.
    pub fn family(self) -> &'static str {
        self.name().split('_').next().unwrap_or_default()
    }
}

impl fmt::Display for Step {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(self.name())
    }
}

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
        Self(self.0 | 1 << step as u32)
    }

    pub fn without(self, step: Step) -> Self {
        Self(self.0 & !(1 << step as u32))
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = Step> {
        Step::ALL
            .iter()
            .copied()
            .filter(move |step| self.contains(*step))
    }

    pub fn first(self) -> Option<Step> {
        self.iter().next()
    }

    pub fn last(self) -> Option<Step> {
        self.iter().next_back()
    }

    /// The steps named in a blank-separated list. Other words are skipped.
    pub fn named_in(list: &str) -> Self {
        list.split_whitespace().filter_map(Step::parse).collect()
    }
}

impl FromIterator<Step> for StepSet {
    fn from_iter<I: IntoIterator<Item = Step>>(steps: I) -> Self {
        steps.into_iter().fold(Self::NONE, Self::with)
    }
}

impl std::ops::BitAnd for StepSet {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl std::ops::BitOr for StepSet {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl std::ops::Sub for StepSet {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

/// Comma-separated, as `-r` takes it.
impl fmt::Display for StepSet {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.iter().map(Step::name).collect::<Vec<_>>().join(","))
    }
}

impl fmt::Debug for StepSet {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{{{self}}}")
    }
}
