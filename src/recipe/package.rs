//! A package, as every recipe format ends up.

use super::fault::{Fault, FaultEffect, RecipeError};
use super::hooks::Hooks;
use super::relation::{Relation, RelationKind};
use super::source::Source;
use super::{StepSet, Var, Vars};
use crate::compat::Compat;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use std::fmt::Display;
use std::path::PathBuf;

/// A package's position in its [`super::Tree`].
pub type PackageId = usize;

/// Packages by name. The index of each is its [`PackageId`].
pub type Packages = IndexMap<String, Package>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DependencyKind {
    Run,
    /// Only while the package is built.
    Build,
    /// Only for its tests.
    Test,
}

#[derive(Clone, Debug)]
pub struct Dependency {
    pub name: String,
    pub need: DependencyKind,
}

/// Packages of an earlier phase finish before any of a later one starts.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Phase {
    pub group: usize,
    pub order: Option<String>,
}

/// What a recipe of the directory-per-package kind brings beyond variables and hooks.
#[derive(Clone, Debug, Default)]
pub struct RecipeExtras {
    /// Takes the place of `URL` and `URLS_GIT`.
    pub sources: Option<Vec<Source>>,
    /// The files of the recipe itself; a change in one rebuilds the package.
    pub inputs: Vec<PathBuf>,
    /// Tags of the recipe that hold code, each with its name; a change in one rebuilds the package.
    pub code_tags: Vec<(&'static str, String)>,
    /// One script compiles and stages, and expects untouched source each time.
    pub builds_in_one_go: bool,
    /// Stages under `usr/`, which the prefix holds as a link to itself.
    pub stages_under_usr: bool,
    /// Shown after installation.
    pub message: String,
    pub release: String,
    /// For the format's adapter.
    pub shell_variables: Vec<(&'static str, String)>,
}

#[derive(Clone, Debug)]
pub struct Package {
    pub name: String,
    pub group: String,
    /// The file that declares it, relative to the tree.
    pub file: String,
    pub phase: Phase,
    pub vars: Vars,
    pub depends: Vec<Dependency>,
    /// The dependencies that count in this run, resolved. They form no cycle.
    pub needs: Vec<(PackageId, DependencyKind)>,
    pub relations: Vec<Relation>,
    /// The steps that it has.
    pub steps: StepSet,
    pub hooks: Hooks,
    pub extras: RecipeExtras,
    /// The quirks that its recipe relies on.
    pub compat: Compat,
    pub disabled: bool,
    /// Built along with its group.
    pub by_default: bool,
    pub force: bool,
    pub fault: Option<Fault>,
}

impl Package {
    pub fn new(name: &str, group: &str, file: &str, vars: Vars) -> Self {
        Self {
            name: name.into(),
            group: group.into(),
            file: file.into(),
            phase: Phase::default(),
            vars,
            depends: Vec::new(),
            needs: Vec::new(),
            relations: Vec::new(),
            steps: StepSet::ALL,
            hooks: Hooks::default(),
            extras: RecipeExtras::default(),
            compat: Compat::default(),
            disabled: false,
            by_default: true,
            force: false,
            fault: None,
        }
    }

    pub fn version(&self) -> &str {
        self.vars.get(Var::VERSION)
    }

    /// Whether the recipe lists its sources itself, and not through `URL` and `URLS_GIT`.
    pub fn has_source_list(&self) -> bool {
        self.extras.sources.is_some()
    }

    pub fn related(&self, kind: RelationKind) -> Option<&str> {
        self.relations
            .iter()
            .find(|relation| relation.kind == kind)
            .map(|relation| relation.name.as_str())
    }

    /// The package whose variables this one starts from.
    pub fn parent(&self) -> Option<&Relation> {
        self.relations
            .iter()
            .find(|relation| relation.kind.derives())
    }

    pub fn needed(&self) -> impl Iterator<Item = PackageId> {
        self.needs.iter().map(|(id, _)| *id)
    }

    /// An error that names this package and its file.
    pub fn error(&self, cause: impl Display) -> RecipeError {
        RecipeError::new(&self.file, &self.name, cause)
    }

    /// The package keeps its first fault, unless a later one has a worse effect.
    pub(crate) fn record_fault(&mut self, cause: impl Display, effect: FaultEffect) {
        if self.fault.as_ref().is_none_or(|old| effect > old.effect) {
            self.fault = Some(Fault::new(self.error(cause), effect));
        }
    }

    #[deprecated(note = "use `record_fault`")]
    pub(crate) fn set_fault(&mut self, cause: impl Display, fatal: bool) {
        if fatal {
            self.record_fault(cause, FaultEffect::RefusesBuild);
        } else {
            self.record_fault(cause, FaultEffect::FailsPackage);
        }
    }
}
