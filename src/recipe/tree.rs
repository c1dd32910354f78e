//! A loaded tree, and the questions that can be put to it.

use super::groups::{Group, Groups};
use super::load::files::{Role, ShellFile};
use super::request::LoadRequest;
use super::resolve::declare::Packages;
use super::settings::Settings;
use super::vars::scope::{Scope, VarSlots};
use super::{BuildType, Package, PackageId, StepSet, Var};
use crate::compat::Compat;
use crate::error::usage;
use crate::process::Env;
use crate::shell::script::Functions;
use crate::spelling::unknown;
use anyhow::Result;
use std::collections::BTreeSet;
use std::collections::HashSet;
use std::path::PathBuf;

pub struct Tree {
    pub root: PathBuf,
    pub request: LoadRequest,
    pub settings: Settings,
    pub groups: Groups,
    pub packages: Packages,
    /// Every shell variable once all files are sourced, and those that the files exported.
    pub scope: Scope,
    pub exports: Env,
    pub slots: VarSlots,
    /// The steps that the tree knows.
    pub steps: StepSet,
    /// The quirks of the tree as a whole. Each package has its own.
    pub compat: Compat,
    #[deprecated(note = "ask `compat` about one quirk")]
    pub is_checkout: bool,
    pub files: Vec<ShellFile>,
    /// What the loading shell ran before the groups.
    pub defaults_script: String,
    pub functions: Functions,
    /// What `patches/` and `files/` hold.
    pub patch_names: BTreeSet<String>,
    pub file_names: BTreeSet<String>,
    pub warnings: Vec<String>,
}

impl std::ops::Index<PackageId> for Tree {
    type Output = Package;
    fn index(&self, id: PackageId) -> &Package {
        &self.packages[id]
    }
}

impl Tree {
    pub fn ids(&self) -> std::ops::Range<PackageId> {
        0..self.packages.len()
    }

    /// The group and package files, in the order in which they were sourced.
    pub fn recipe_files(&self) -> impl Iterator<Item = &ShellFile> {
        self.files
            .iter()
            .filter(|file| matches!(file.role, Role::Group | Role::Package))
    }

    /// Makes a new shell what the loading one was.
    pub fn script(&self) -> String {
        let recipes = self
            .recipe_files()
            .map(|file| super::load::load_script::source_line(&self.request, file));
        [self.defaults_script.clone()]
            .into_iter()
            .chain(recipes)
            .collect()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.packages.keys().map(String::as_str)
    }

    pub fn find(&self, name: &str) -> Result<PackageId> {
        self.packages
            .get_index_of(name)
            .ok_or_else(|| match self.groups.contains_key(name) {
                true => usage(format!("`{name}` is a group, not a package")),
                false => usage(unknown("package", name, self.names())),
            })
    }

    /// Names as a user types them: separate or joined by commas, or `ALL`.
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

    pub fn group(&self, name: &str) -> Result<&Group> {
        self.groups
            .get(name)
            .ok_or_else(|| match self.packages.contains_key(name) {
                true => usage(format!(
                    "`{name}` is a package, not a group; build it with -r '*{name}'"
                )),
                false => usage(unknown(
                    "group",
                    name,
                    self.groups.keys().map(String::as_str),
                )),
            })
    }

    /// `roots` and all that they need, each after its dependencies. A disabled package needs nothing.
    pub fn with_dependencies(&self, roots: impl IntoIterator<Item = PackageId>) -> Vec<PackageId> {
        let (mut seen, mut order) = (HashSet::new(), Vec::new());
        for root in roots {
            let mut path = Vec::from_iter(seen.insert(root).then_some((root, 0)));
            while let Some((id, edge)) = path.pop() {
                match self[id].needs.get(edge).filter(|_| !self[id].disabled) {
                    Some(&(next, _)) => path.extend(
                        [(id, edge + 1)]
                            .into_iter()
                            .chain(seen.insert(next).then_some((next, 0))),
                    ),
                    None => order.push(id),
                }
            }
        }
        order
    }

    /// Everything that needs one of `roots`, directly or not, each after its dependencies.
    pub fn dependants(&self, roots: &[PackageId]) -> Vec<PackageId> {
        let mut reached = vec![false; self.packages.len()];
        let mut order = self.with_dependencies(self.ids());
        order.retain(|&id| {
            reached[id] = self[id]
                .needed()
                .any(|other| reached[other] || roots.contains(&other));
            reached[id]
        });
        order
    }

    /// The other packages that work in the same base directory.
    pub fn sharers<'a>(&'a self, package: &'a Package) -> impl Iterator<Item = &'a Package> {
        let base = package.vars.get(Var::BASE_DIR);
        self.packages.values().filter(move |other| {
            other.vars.get(Var::BASE_DIR) == base && other.name != package.name
        })
    }

    /// A numeric build variable.
    pub fn number(&self, name: &str, default: u64) -> Result<u64> {
        match self.scope.get(name).trim() {
            "" => Ok(default),
            text => text
                .parse()
                .map_err(|_| usage(format!("{name} is `{text}`, not a number"))),
        }
    }

    /// The environment that every step starts from.
    pub fn base_env(&self) -> Env {
        let kept = self
            .scope
            .words("DEFAULT_CLEAR_ENV_VARS_EXCEPT")
            .chain(self.scope.words("BUILD_ENV_KEEP"));
        let mut env = self.request.kept_env(kept);
        for (name, value) in &mut env {
            if let Some(overridden) = self.request.override_of(name) {
                *value = overridden.into();
            }
        }
        env.extend(self.exports.clone());
        let (prefix, work) = (
            self.settings.prefix.display(),
            self.settings.work_dir.display().to_string(),
        );
        env.insert(
            "PATH".into(),
            format!("{prefix}/bin:{prefix}/localcross/bin:{}", env["PATH"]),
        );
        env.extend([("TMP".into(), work.clone()), ("TMPDIR".into(), work)]);
        env
    }

    /// `base`, with what the package's recipe adds.
    pub fn package_env(&self, package: &Package, base: &Env) -> Env {
        let mut env = base.clone();
        if !self.is_checkout && !package.vars.has(Var::PKG_CONFIG_LIBDIR) {
            let prefix = package.vars.get(Var::PREFIX);
            env.entry("PKG_CONFIG_PATH".into())
                .or_insert_with(|| format!("{prefix}/lib/pkgconfig:{prefix}/share/pkgconfig"));
        }
        let mut exports = package.hooks.code.exports.clone();
        if let Some(path) = exports.get_mut("PATH") {
            *path = path.replacen(&self.request.kept_env([])["PATH"], &base["PATH"], 1);
        }
        env.extend(exports);
        let mut last = None;
        for piece in package.vars.get(Var::ENV_VARS_EXTRA).split(':') {
            match piece
                .trim_start()
                .split_once('=')
                .filter(|(name, _)| crate::shell::is_name(name))
            {
                Some((name, value)) => {
                    env.insert(name.into(), value.into());
                    last = Some(name);
                }
                // A colon that no new name follows is part of the value, as in a search path.
                None => last
                    .and_then(|name| env.get_mut(name))
                    .into_iter()
                    .for_each(|value| *value += &format!(":{piece}")),
            }
        }
        env
    }

    /// Whether the package is one of midipix_build's, whose command lines must be exactly what its recipe says.
    #[deprecated(note = "ask `package.compat` about one quirk")]
    pub fn is_literal(&self, package: &Package) -> bool {
        self.is_checkout && package.hooks.code.is_group_recipe
    }

    /// Whether the package's programs run on another machine than this one.
    pub fn is_foreign_code(&self, package: &Package) -> bool {
        self.settings.is_cross() && package.vars.build_type() != BuildType::Host
    }
}
