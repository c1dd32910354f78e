//! `remove`: takes packages out of a prefix.

use crate::prefix::Prefix;
use crate::recipe::Tree;
use crate::state;
use anyhow::Result;
use std::path::Path;

/// The packages that were named, what depends on them, and what nothing needs without them.
pub struct RemovalPlan {
    /// In the order in which they go.
    pub packages: Vec<PackageToRemove>,
}

pub struct PackageToRemove {
    pub name: String,
    pub reason: String,
}

impl RemovalPlan {
    pub fn new(prefix: &Prefix, names: &[String]) -> Result<Self> {
        let mut packages = Vec::new();
        for (name, reason) in prefix.removal_set(names)? {
            packages.push(PackageToRemove { name, reason });
        }
        Ok(Self { packages })
    }

    /// Removes the packages, logging each path at `path_level`, and then runs the triggers.
    /// Returns a message for each trigger that failed. The caller must hold the prefix's lock.
    pub fn execute(
        &self,
        tree: &Tree,
        prefix: &Prefix,
        path_level: log::Level,
    ) -> Result<Vec<String>> {
        let mut log_path = |path: &Path| log::log!(path_level, "removed {}", path.display());

        for package in &self.packages {
            for warning in state::uninstall(prefix, &package.name, &mut log_path)? {
                log::warn!("{}: {warning}", package.name);
            }
        }
        prefix.run_triggers(&tree.base_env(), &tree.settings.store.triggers_log())
    }
}
