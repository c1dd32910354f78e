//! What follows the last package: a review of the records, the triggers, and the distributions.

use super::dist_kind::DistKind;
use super::updates;
use crate::dist::Distribution;
use crate::named::Named;
use crate::plan::Selection;
use crate::prefix::Prefix;
use crate::process::Env;
use crate::recipe::{Package, PackageId, Tree, Var};
use crate::report::{Reporter, Summary, Tag};
use crate::state::{self, StatusChecker};
use crate::{dist, stop};
use anyhow::Result;
use indexmap::IndexSet;
use std::path::{Path, PathBuf};

/// The end of a build. It runs even if there were no jobs, or if some failed.
pub struct Closing<'a> {
    pub tree: &'a Tree,
    pub prefix: &'a Prefix,
    pub checker: &'a StatusChecker<'a>,
    pub reporter: &'a Reporter,
    pub selection: &'a Selection,
    pub env: &'a Env,
}

impl Closing<'_> {
    /// Adds the triggers' errors and the paths of the results to the summary.
    pub fn run(&self, distributions: &[DistKind], summary: &mut Summary) -> Result<()> {
        stop::checkpoint()?;
        self.review_packages()?;
        self.checker.fingerprinter.save_caches()?;

        let triggers_log = self.tree.settings.store.triggers_log();
        let trigger_errors = self.prefix.run_triggers(self.env, &triggers_log)?;
        summary.errors.extend(trigger_errors);

        let mut results = self.install_dirs();
        for &kind in distributions {
            results.extend(self.write_distribution(kind, summary)?);
        }
        summary.results = results.into_iter().collect();
        Ok(())
    }

    /// Corrects the records that only need that, and tells what `--update` would build.
    fn review_packages(&self) -> Result<()> {
        let selected: Vec<PackageId> = self.selection.demands.keys().copied().collect();
        let pending = state::review(self.checker, &selected)?;
        if let Some(notice) = updates::notice(&pending) {
            self.reporter.note(Tag::Info, None, notice);
        }
        Ok(())
    }

    /// Where the packages that the user asked for are installed.
    fn install_dirs(&self) -> IndexSet<PathBuf> {
        let mut dirs = IndexSet::new();
        for &id in &self.selection.asked {
            let package = &self.tree[id];
            let dir = Path::new(package.vars.get(Var::PREFIX));
            if !dirs.contains(dir) && self.is_installed(package) {
                dirs.insert(dir.to_owned());
            }
        }

        // Of several, only the main ones within the prefix are worth naming.
        if dirs.len() > 1 {
            let settings = &self.tree.settings;
            dirs.retain(|dir| {
                let is_main = *dir == settings.prefix || *dir == settings.prefix_native;
                is_main || !dir.starts_with(&settings.prefix)
            });
        }
        dirs
    }

    /// Returns the paths to tell the user of.
    fn write_distribution(&self, kind: DistKind, summary: &Summary) -> Result<Vec<PathBuf>> {
        match kind {
            DistKind::Rpm => self.write_rpms(),
            DistKind::Tar => self.write_rock_packages(),
            DistKind::Minipix | DistKind::Zipdist if !summary.succeeded() => {
                self.reporter
                    .warn(None, "no distribution is made of an incomplete build");
                Ok(Vec::new())
            }
            DistKind::Minipix => {
                let folder = dist::minipix::write(self.tree, self.prefix, self.env)?;
                Ok(vec![self.warn_of_unmovable(kind, folder)])
            }
            DistKind::Zipdist => {
                self.reporter
                    .note(Tag::Zipdist, None, "writing the ZIP archive");
                let archive = dist::zip::write(self.tree, self.prefix)?;
                Ok(vec![self.warn_of_unmovable(kind, archive)])
            }
        }
    }

    /// Returns the distribution's path.
    fn warn_of_unmovable(&self, kind: DistKind, distribution: Distribution) -> PathBuf {
        for warning in distribution.warnings {
            self.reporter
                .warn(None, format!("{}: {warning}", kind.name()));
        }
        distribution.path
    }

    fn write_rpms(&self) -> Result<Vec<PathBuf>> {
        for package in self.installed_packages() {
            if !dist::rpm::is_current(self.tree, self.prefix, package) {
                dist::rpm::write(self.tree, self.prefix, package)?;
            }
        }
        Ok(vec![self.tree.settings.prefix_rpm.clone()])
    }

    fn write_rock_packages(&self) -> Result<Vec<PathBuf>> {
        let mut dirs = Vec::new();
        for package in self.installed_packages() {
            let file = dist::rock::write(self.tree, self.prefix, package)?;
            if let Some(dir) = file.parent() {
                dirs.push(dir.to_owned());
            }
        }
        Ok(dirs)
    }

    /// Those of the selected packages that are installed.
    fn installed_packages(&self) -> impl Iterator<Item = &Package> {
        let selected = self.selection.demands.keys().map(|id| &self.tree[*id]);
        selected.filter(|package| self.is_installed(package))
    }

    fn is_installed(&self, package: &Package) -> bool {
        matches!(self.prefix.header(&package.name), Ok(Some(_)))
    }
}
