//! A loaded tree, and how to find packages and groups in it.

use super::groups::{Group, Groups};
use super::package::{Package, PackageId, Packages};
use super::relation::RelationKind;
use super::request::LoadRequest;
use super::settings::Settings;
use super::shell_file::{Role, ShellFile};
use super::step::StepSet;
use super::vars::{BuildType, Scope, Var, VarSlots};
use crate::compat::Compat;
use crate::error::usage;
use crate::graph;
use crate::process::Env;
use crate::shell::script::Functions;
use crate::spelling::unknown;
use anyhow::Result;
use std::collections::{BTreeSet, HashSet};
use std::ops::{Index, Range};
use std::path::{Path, PathBuf};

/// Everything that a tree of recipes says, for one target and one kind of build.
pub struct Tree {
    pub root: PathBuf,
    /// How the user asked for it to be read.
    pub request: LoadRequest,
    pub settings: Settings,
    pub groups: Groups,
    pub packages: Packages,
    /// Every shell variable, once all files are sourced.
    pub scope: Scope,
    /// The variables that the files exported.
    pub exports: Env,
    /// The package variables that the tree knows.
    pub slots: VarSlots,
    /// The steps that the tree knows.
    pub steps: StepSet,
    /// The quirks of the tree as a whole. Each package has its own.
    pub compat: Compat,
    /// The files that the loading shell sourced, in order. Vars files are not among them.
    pub files: Vec<ShellFile>,
    /// What the loading shell ran before the groups.
    pub defaults_script: String,
    /// The shell functions that every package sees, apart from the tree's library.
    pub functions: Functions,
    /// The names in `patches/`.
    pub patch_names: BTreeSet<String>,
    /// The names in `files/`.
    pub file_names: BTreeSet<String>,
    /// The warnings from loading it.
    pub warnings: Vec<String>,
}

impl Index<PackageId> for Tree {
    type Output = Package;

    fn index(&self, id: PackageId) -> &Package {
        &self.packages[id]
    }
}

impl Tree {
    pub fn ids(&self) -> Range<PackageId> {
        0..self.packages.len()
    }

    /// The names of all packages.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.packages.keys().map(String::as_str)
    }

    pub fn group_names(&self) -> impl Iterator<Item = &str> {
        self.groups.keys().map(String::as_str)
    }

    /// The group and package files, in the order in which they were sourced.
    pub fn recipe_files(&self) -> impl Iterator<Item = &ShellFile> {
        self.files
            .iter()
            .filter(|file| matches!(file.role, Role::Group | Role::Package))
    }

    /// The package that the user has named.
    pub fn find(&self, name: &str) -> Result<PackageId> {
        if let Some(id) = self.packages.get_index_of(name) {
            return Ok(id);
        }
        if self.groups.contains_key(name) {
            return Err(usage(format!("`{name}` is a group, not a package")));
        }
        Err(usage(unknown("package", name, self.names())))
    }

    /// Takes names as a user types them: separate or joined by commas, or `ALL`.
    pub fn find_all(&self, names: &[String]) -> Result<Vec<PackageId>> {
        if names.iter().any(|name| name == "ALL") {
            return Ok(self.ids().collect());
        }

        names
            .iter()
            .flat_map(|list| list.split(','))
            .filter(|name| !name.is_empty())
            .map(|name| self.find(name))
            .collect()
    }

    /// The group that the user has named.
    pub fn group(&self, name: &str) -> Result<&Group> {
        if let Some(group) = self.groups.get(name) {
            return Ok(group);
        }
        if self.packages.contains_key(name) {
            return Err(usage(format!(
                "`{name}` is a package, not a group; build it with -r '*{name}'"
            )));
        }
        Err(usage(unknown("group", name, self.group_names())))
    }

    /// `roots` and all that they need, each after its dependencies. A disabled package needs
    /// nothing.
    pub fn with_dependencies(&self, roots: impl IntoIterator<Item = PackageId>) -> Vec<PackageId> {
        let needed = |id: PackageId| -> Vec<PackageId> {
            if self[id].disabled {
                return Vec::new();
            }
            self[id].needed().collect()
        };
        graph::depth_first(roots, needed).post_order
    }

    /// Everything that needs one of `roots`, directly or not, each after its dependencies.
    pub fn dependants(&self, roots: &[PackageId]) -> Vec<PackageId> {
        let mut affected: HashSet<PackageId> = roots.iter().copied().collect();
        let mut dependants = Vec::new();
        for id in self.with_dependencies(self.ids()) {
            if self[id].needed().any(|other| affected.contains(&other)) {
                affected.insert(id);
                dependants.push(id);
            }
        }
        dependants
    }

    /// The packages of the tree that a package's scripts ask about.
    pub fn asked_about(&self, id: PackageId) -> impl Iterator<Item = PackageId> {
        let names = self[id].extras.asks_about.iter();
        names.filter_map(|name| self.packages.get_index_of(name))
    }

    /// The directory that a spec names as `%[_files]`, relative to the tree. A flavour inherits its
    /// base's specs, so it uses the base's directory unless it has its own.
    pub fn files_folder(&self, package: &Package) -> PathBuf {
        let owner = match package.related(RelationKind::Flavour) {
            Some(parent) if !self.file_names.contains(&package.name) => parent,
            _ => &package.name,
        };
        Path::new("files").join(owner)
    }

    /// The other packages that work in the same base directory.
    pub fn sharers<'a>(&'a self, package: &'a Package) -> impl Iterator<Item = &'a Package> {
        let base_dir = package.vars.get(Var::BASE_DIR);
        self.packages
            .values()
            .filter(move |other| other.vars.get(Var::BASE_DIR) == base_dir)
            .filter(|other| other.name != package.name)
    }

    /// A numeric build variable.
    pub fn number(&self, name: &str, default: u64) -> Result<u64> {
        let text = self.scope.get(name).trim();
        if text.is_empty() {
            return Ok(default);
        }
        text.parse()
            .map_err(|_| usage(format!("{name} is `{text}`, not a number")))
    }

    /// Whether the package's programs run on a machine other than the build machine.
    pub fn is_foreign_code(&self, package: &Package) -> bool {
        self.settings.is_cross() && package.vars.build_type() != BuildType::Host
    }
}
