//! What follows the last package: a review of the records, the triggers, and the distributions.

use super::updates;
use crate::checks::broken_imports::broken_by_upgrades;
use crate::dist::{DistKind, Distributor};
use crate::plan::Selection;
use crate::prefix::Prefix;
use crate::process::Env;
use crate::recipe::{Package, PackageId, Tree, Var};
use crate::report::{Reporter, Summary, Tag};
use crate::source::http::NetworkMode;
use crate::state::{self, StatusChecker};
use crate::stop;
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
    pub network: NetworkMode,
}

impl Closing<'_> {
    /// Adds the triggers' errors and the paths of the results to the summary.
    pub fn run(&self, distributions: &[DistKind], summary: &mut Summary) -> Result<()> {
        stop::checkpoint()?;
        let selected: Vec<PackageId> = self.selection.demands.keys().copied().collect();
        self.review_packages(&selected)?;
        self.checker.fingerprinter.save_caches()?;

        self.report_upgrades(summary)?;

        let triggers_log = self.tree.settings.store.triggers_log();
        let trigger_errors = self.prefix.run_triggers(self.env, &triggers_log)?;
        summary.errors.extend(trigger_errors);

        let mut results = self.install_dirs();
        let distributor = Distributor {
            tree: self.tree,
            prefix: self.prefix,
            reporter: self.reporter,
            checker: self.checker,
            env: self.env,
            network: self.network,
            selected: &selected,
            build_succeeded: summary.succeeded(),
        };
        results.extend(distributor.write(distributions)?);
        summary.results = results.into_iter().collect();
        Ok(())
    }

    /// Reports the conflicts and missing libraries that this run's upgrades have caused.
    fn report_upgrades(&self, summary: &mut Summary) -> Result<()> {
        for conflict in self.prefix.unsettled_conflicts() {
            if conflict.is_error {
                summary
                    .errors
                    .push(format!("{} (--strict)", conflict.message));
            } else {
                self.reporter.warn(None, conflict.message);
            }
        }
        for warning in broken_by_upgrades(self.prefix)? {
            self.reporter.warn(None, warning);
        }
        Ok(())
    }

    /// Updates the records whose descriptive fields have changed, and reports what `--update` would
    /// build.
    fn review_packages(&self, selected: &[PackageId]) -> Result<()> {
        let pending = state::review(self.checker, selected)?;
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

        // Of several directories inside the prefix, name only the prefix itself and the native
        // prefix.
        if dirs.len() > 1 {
            let settings = &self.tree.settings;
            dirs.retain(|dir| {
                let is_main = *dir == settings.prefix || *dir == settings.prefix_native;
                is_main || !dir.starts_with(&settings.prefix)
            });
        }
        dirs
    }

    fn is_installed(&self, package: &Package) -> bool {
        matches!(self.prefix.header(&package.name), Ok(Some(_)))
    }
}
