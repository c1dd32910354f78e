//! A package: the form into which a recipe of any format is read.

use super::fault::{Fault, FaultEffect, RecipeError};
use super::hooks::Hooks;
use super::relation::{Relation, RelationKind};
use super::source::Source;
use super::step::StepSet;
use super::vars::{Var, Vars};
use crate::compat::Compat;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::fmt::Display;
use std::path::{Path, PathBuf};

/// A package's position in its [`super::Tree`].
pub type PackageId = usize;

/// Packages by name. The index of each is its [`PackageId`].
pub type Packages = IndexMap<String, Package>;

/// When a dependency is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DependencyKind {
    /// While the package is built, and for as long as it is installed.
    Run,
    /// Only while the package is built.
    Build,
    /// Only for its tests.
    Test,
}

/// A dependency as the recipe names it. There may be no such package.
#[derive(Clone, Debug)]
pub struct Dependency {
    pub name: String,
    pub need: DependencyKind,
}

/// A package's place in the build order. All packages of a phase finish before the next phase
/// starts.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Phase {
    /// The position of the package's group in the tree.
    pub group: usize,
    /// Its rank within the group, in a format that orders packages by number.
    pub order: Option<String>,
}

/// What a recipe of another format (Carbs, ROCK, mingw_cross_pkg) says that no variable can.
///
/// The format's reader fills it in, and later code acts on the fields without asking which format
/// it was. A group recipe leaves them all at their defaults.
#[derive(Clone, Debug, Default)]
pub struct RecipeExtras {
    /// The recipe's own list of sources, which takes the place of `URL` and `URLS_GIT`.
    pub sources: Option<Vec<Source>>,
    /// The files that the recipe consists of. A change in any of them rebuilds the package.
    pub inputs: Vec<PathBuf>,
    /// The `inputs` that are only run, so that their comments change no result.
    pub only_run: Vec<PathBuf>,
    /// The files that its adapter runs or applies, and that must therefore be plain text.
    pub scripts: Vec<PathBuf>,
    /// Pieces of code, each with the name of its tag, from a file that is not among `inputs`
    /// because it mostly holds descriptions. A change in any piece rebuilds the package.
    pub code_tags: Vec<(&'static str, String)>,
    /// One script both compiles and stages, and expects untouched source each time. So a build
    /// cannot be resumed halfway.
    pub builds_in_one_go: bool,
    /// The recipe stages its files under `usr/`, which the prefix holds as a link to itself.
    pub stages_under_usr: bool,
    /// Its scripts were written to install into `/`, and may change the machine's own files.
    pub expects_real_root: bool,
    /// The names whose installation its scripts may test for. Some may not be packages at all.
    pub asks_about: BTreeSet<String>,
    /// A dependency that the recipe does not name, since its own system always has it. Like that
    /// system's other tools, it is not an input.
    pub assumed_tools: Option<&'static str>,
    /// The message that the user sees after installation.
    pub message: String,
    /// The number of the recipe's revision for this version. Empty if the format has none.
    pub release: String,
    /// Names and values that are set in the package's shell, for the format's adapter.
    pub shell_variables: Vec<(&'static str, String)>,
}

impl RecipeExtras {
    /// The path below the prefix that a file of the stage gets.
    pub fn installed_path<'a>(&self, staged: &'a Path) -> &'a Path {
        match staged.strip_prefix("usr") {
            Ok(rest) if self.stages_under_usr => rest,
            _ => staged,
        }
    }
}

/// One thing to build and install.
#[derive(Clone, Debug)]
pub struct Package {
    pub name: String,
    /// The name of the group whose variables it takes.
    pub group: String,
    /// The file that declares it, relative to the tree.
    pub file: String,
    pub phase: Phase,
    pub vars: Vars,
    /// Every dependency that the recipe names.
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
    /// Whether it is built along with its group.
    pub by_default: bool,
    /// Whether every build rebuilds it.
    pub force: bool,
    pub fault: Option<Fault>,
}

impl Package {
    /// A package that has every step, and no hooks or dependencies.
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

    /// Whether asking for these steps would run nothing. An `_all` hook may have any step.
    pub fn has_none_of(&self, steps: StepSet) -> bool {
        !self.steps.overlaps(steps) && !self.hooks.has_all_hook()
    }

    /// Whether the recipe lists its sources itself, and not through `URL` and `URLS_GIT`.
    pub fn has_source_list(&self) -> bool {
        self.extras.sources.is_some()
    }

    /// The name in its first relation of this kind.
    pub fn related(&self, kind: RelationKind) -> Option<&str> {
        self.relations
            .iter()
            .find(|relation| relation.kind == kind)
            .map(|relation| relation.name.as_str())
    }

    /// Its relation to the package whose variables it starts from.
    pub fn parent(&self) -> Option<&Relation> {
        self.relations
            .iter()
            .find(|relation| relation.kind.names_parent())
    }

    /// The packages in [`Self::needs`].
    pub fn needed(&self) -> impl Iterator<Item = PackageId> {
        self.needs.iter().map(|(id, _)| *id)
    }

    /// An error that names this package and its file.
    pub fn error(&self, cause: impl Display) -> RecipeError {
        RecipeError::new(&self.file, &self.name, cause)
    }

    /// Records a fault. The package keeps its first fault, unless a later fault has a worse effect.
    pub(crate) fn record_fault(&mut self, cause: impl Display, effect: FaultEffect) {
        if self.fault.as_ref().is_none_or(|old| effect > old.effect) {
            let error = self.error(cause);
            self.fault = Some(Fault { error, effect });
        }
    }
}
