//! Finds a package's patches in the tree's `patches/` directory.

use super::package::Package;
use super::relation::RelationKind;
use super::step::Step;
use super::tree::Tree;
use super::vars::{Var, Vars};
use crate::fs;
use anyhow::Result;
use std::path::{Path, PathBuf};

impl Tree {
    /// The patches of `configure_patch_pre` or `configure_patch`, in order. The patches of
    /// `PATCHES_EXTRA` may not exist.
    pub fn patches(&self, package: &Package, vars: &Vars, step: Step) -> Result<Vec<PathBuf>> {
        self.patches_with(package, vars, step, None)
    }

    /// As [`Self::patches`], as if the file `new` existed too.
    pub fn patches_with(
        &self,
        package: &Package,
        vars: &Vars,
        step: Step,
        new: Option<&Path>,
    ) -> Result<Vec<PathBuf>> {
        // A working copy is never patched.
        if vars.has(Var::WORKING_COPY) {
            return Ok(Vec::new());
        }

        let mut patches = Vec::new();
        for name in source_parent(package)
            .into_iter()
            .chain([package.name.as_str()])
        {
            if step == Step::ConfigurePatch {
                patches.extend(self.patches_in_folder(name, new)?);
            }
            patches.extend(self.local_patches(name, vars, step, new));
        }
        if step == Step::ConfigurePatch {
            patches.extend(self.extra_patches(vars));
        }
        Ok(patches)
    }

    /// The package's local patch of `configure_patch_pre` or `configure_patch`. It need not exist.
    pub fn local_patch(&self, package: &Package, step: Step) -> PathBuf {
        let stem = stem_for_step(&package.name, &package.vars, step);
        self.patch_path(&format!("{stem}.local.patch"))
    }

    /// The names of the local patches that are for other versions of the package, and have no
    /// counterpart for its current version.
    pub fn patches_left_behind(&self, package: &Package) -> Vec<&str> {
        let own_stem = patch_stem(&package.name, &package.vars);
        let start = format!("{}-", package.name);

        let mut left_behind = Vec::new();
        for name in self.patch_names.iter().filter(|it| it.starts_with(&start)) {
            let Some((stem, ending)) = split_local_patch_name(name) else {
                continue;
            };
            let has_counterpart = self.patch_names.contains(&format!("{own_stem}{ending}"));
            // `a-b-1.0` may be a patch of the package `a-b`.
            let is_of_another = self.names().any(|other| {
                other.starts_with(&start)
                    && (stem == other || stem.starts_with(&format!("{other}-")))
            });
            let is_extra = || {
                self.extra_patches(&package.vars)
                    .contains(&self.patch_path(name))
            };
            if !has_counterpart
                && !is_of_another
                && !self.is_inherited(stem, package)
                && !is_extra()
            {
                left_behind.push(name.as_str());
            }
        }
        left_behind
    }

    /// Whether a flavour or target of `parent` has the version that this stem stands for.
    fn is_inherited(&self, stem: &str, parent: &Package) -> bool {
        self.packages.values().any(|package| {
            source_parent(package) == Some(&parent.name)
                && patch_stem(&parent.name, &package.vars) == stem
        })
    }

    /// `patches/<name>/*.patch`.
    fn patches_in_folder(&self, name: &str, new: Option<&Path>) -> Result<Vec<PathBuf>> {
        let folder = self.patch_path(name);
        let mut files = Vec::new();
        if self.patch_names.contains(name) {
            files = fs::list(&folder)?;
        }
        if let Some(new) = new.filter(|it| it.parent() == Some(&folder) && fs::lstat(it).is_none())
        {
            files.push(new.into());
            files.sort();
        }
        files.retain(|path| is_patch(path));
        Ok(files)
    }

    /// The existing local patches: the general patch, and then the patch for this host name.
    fn local_patches(
        &self,
        name: &str,
        vars: &Vars,
        step: Step,
        new: Option<&Path>,
    ) -> Vec<PathBuf> {
        let stem = stem_for_step(name, vars, step);
        let files = [
            format!("{stem}.local.patch"),
            format!("{stem}.local@{}.patch", self.settings.host_name),
        ];
        files
            .iter()
            .filter(|file| {
                self.patch_names.contains(*file)
                    || new.is_some_and(|new| new == self.patch_path(file))
            })
            .map(|file| self.patch_path(file))
            .collect()
    }

    /// The files that `PATCHES_EXTRA` names.
    pub fn extra_patches(&self, vars: &Vars) -> Vec<PathBuf> {
        if !vars.has(Var::PATCHES_EXTRA) {
            return Vec::new();
        }

        // The tree's own path may hold blanks, so it is taken off before the list is split.
        let root = format!("{}/", self.root.display());
        let list = vars.get(Var::PATCHES_EXTRA).replace(&root, "");
        list.split_whitespace()
            .map(|path| self.root.join(path))
            .collect()
    }

    fn patch_path(&self, name: &str) -> PathBuf {
        self.root.join("patches").join(name)
    }
}

/// The package whose source and patches this package uses.
fn source_parent(package: &Package) -> Option<&str> {
    let flavour_of = package.related(RelationKind::Flavour);
    flavour_of.or(package.related(RelationKind::Target))
}

/// `zsh-5.9` and `_pre.local.patch` of `zsh-5.9_pre.local.patch`.
fn split_local_patch_name(name: &str) -> Option<(&str, &str)> {
    let (stem, _) = name.strip_suffix(".patch")?.rsplit_once(".local")?;
    Some(name.split_at(stem.strip_suffix("_pre").unwrap_or(stem).len()))
}

fn is_patch(path: &Path) -> bool {
    let is_hidden = fs::file_name(path).starts_with('.');
    !is_hidden && path.extension().is_some_and(|end| end == "patch")
}

/// Whether a file that a recipe brings along is a patch: `x.diff`, `x.patch` or `x.patch.sparc`.
pub fn is_named_as_patch(path: &Path) -> bool {
    let name = fs::file_name(path);
    let mut extensions = name.split('.').skip(1);
    extensions.any(|extension| matches!(extension, "patch" | "diff"))
}

/// The start of the names of a package's local patches, such as `zsh-5.9`. A slash in the version
/// becomes `_`.
pub fn patch_stem(name: &str, vars: &Vars) -> String {
    match vars.get(Var::VERSION) {
        "" => name.into(),
        version => format!("{name}-{}", version.replace('/', "_")),
    }
}

fn stem_for_step(name: &str, vars: &Vars, step: Step) -> String {
    match step {
        Step::ConfigurePatchPre => patch_stem(name, vars) + "_pre",
        _ => patch_stem(name, vars),
    }
}

/// The directory that patches apply in, and how many path components they skip.
pub fn patch_root(vars: &Vars) -> (PathBuf, usize) {
    let has_several_sources = vars.has(Var::FNAME) && vars.has(Var::URLS_GIT);
    if has_several_sources {
        (vars.base_dir().into(), 0)
    } else {
        (vars.source_dir(), 1)
    }
}
