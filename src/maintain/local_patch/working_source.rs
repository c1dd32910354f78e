//! A package's unpacked source, in which builds run and the user edits.

use crate::process::Env;
use crate::process::log_file::LogFile;
use crate::recipe::{Package, Step, Tree, patch_root};
use crate::source::patch::Patcher;
use anyhow::Result;
use std::path::{Path, PathBuf};

/// Throughout `local_patch`, a file's path is relative to [`Self::root`], or to a copy of that.
pub struct WorkingSource<'a> {
    pub tree: &'a Tree,
    pub package: &'a Package,
    /// The directory that patches apply in.
    pub root: PathBuf,
    /// The `-p` that they are applied with.
    pub strip: usize,
    env: Env,
    pub log: LogFile,
}

impl<'a> WorkingSource<'a> {
    pub fn of(tree: &'a Tree, package: &'a Package) -> Result<Self> {
        let (root, strip) = patch_root(&package.vars);
        Ok(Self {
            tree,
            package,
            root,
            strip,
            env: tree.base_env(),
            log: LogFile::discard()?,
        })
    }

    /// Applies patches in `folder`, which is the source or a copy of it.
    pub fn patcher<'b>(&'b self, folder: &'b Path) -> Patcher<'b> {
        Patcher {
            sandbox: None,
            folder,
            strip: self.strip,
            strict: false,
            env: &self.env,
            log: &self.log,
        }
    }

    /// The package's patches in the order in which they are applied, as if `new` existed too.
    pub fn series(&self, new: Option<&Path>) -> Result<Vec<PathBuf>> {
        let mut series = self.patches_of(Step::ConfigurePatchPre, new)?;
        series.extend(self.patches_of(Step::ConfigurePatch, new)?);
        Ok(series)
    }

    pub fn patches_of(&self, step: Step, new: Option<&Path>) -> Result<Vec<PathBuf>> {
        self.tree
            .patches_with(self.package, &self.package.vars, step, new)
    }
}
