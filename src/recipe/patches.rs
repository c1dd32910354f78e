//! Finds a package's patches in the tree's `patches/` folder.

use super::package::Package;
use super::relation::RelationKind;
use super::step::Step;
use super::tree::Tree;
use super::vars::{Var, Vars};
use crate::fs;
use anyhow::Result;
use std::path::{Path, PathBuf};

impl Tree {
    /// The patches of `configure_patch_pre` or `configure_patch`, in order. Those of
    /// `PATCHES_EXTRA` may not exist.
    pub fn patches(&self, package: &Package, vars: &Vars, step: Step) -> Result<Vec<PathBuf>> {
        // A package that has its parent's source has its patches too.
        let parent = package
            .related(RelationKind::Flavour)
            .or(package.related(RelationKind::Target));

        let mut patches = Vec::new();
        for name in parent.into_iter().chain([package.name.as_str()]) {
            if step == Step::ConfigurePatch {
                patches.extend(self.patches_in_folder(name)?);
            }
            patches.extend(self.local_patches(name, vars, step));
        }
        if step == Step::ConfigurePatch {
            patches.extend(self.extra_patches(vars));
        }
        Ok(patches)
    }

    /// The patch that `update-patches` writes.
    pub fn local_patch(&self, package: &Package) -> PathBuf {
        let stem = patch_stem(&package.name, &package.vars);
        self.patch_path(&format!("{stem}.local.patch"))
    }

    /// `patches/<name>/*.patch`.
    fn patches_in_folder(&self, name: &str) -> Result<Vec<PathBuf>> {
        if !self.patch_names.contains(name) {
            return Ok(Vec::new());
        }
        let mut files = fs::list(&self.patch_path(name))?;
        files.retain(|path| is_patch(path));
        Ok(files)
    }

    /// The patch for every machine, then the one for this machine alone.
    fn local_patches(&self, name: &str, vars: &Vars, step: Step) -> Vec<PathBuf> {
        let mut stem = patch_stem(name, vars);
        if step == Step::ConfigurePatchPre {
            stem += "_pre";
        }

        let files = [
            format!("{stem}.local.patch"),
            format!("{stem}.local@{}.patch", self.settings.host_name),
        ];
        files
            .iter()
            .filter(|file| self.patch_names.contains(*file))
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

/// How the names of a package's local patches start: `zsh-5.9`.
pub fn patch_stem(name: &str, vars: &Vars) -> String {
    match vars.get(Var::VERSION) {
        "" => name.into(),
        version => format!("{name}-{version}"),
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
