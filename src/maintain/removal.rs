//! `remove`: takes packages out of a prefix.

use crate::checks::broken_imports::broken_imports;
use crate::prefix::{PlannedRemoval, Prefix};
use crate::recipe::Tree;
use crate::state;
use anyhow::Result;
use std::path::Path;

/// The packages to remove: the named ones, their dependants, and dependencies that become unneeded.
pub struct RemovalPlan {
    /// The packages, in the order of removal.
    pub packages: Vec<PlannedRemoval>,
}

impl RemovalPlan {
    /// Plans the removal, and warns of remaining files that are linked to a removed library.
    pub fn new(prefix: &Prefix, names: &[String]) -> Result<Self> {
        let packages = prefix.plan_removal(names)?;

        let removed = packages.iter().map(|removal| removal.package.as_str());
        match broken_imports(prefix, &removed.collect()) {
            Ok(imports) => {
                for import in imports {
                    log::warn!("{import}");
                }
            }
            // Another package's damaged record does not stop the removal.
            Err(error) => log::warn!("cannot tell what is still linked to them: {error:#}"),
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

        for removal in &self.packages {
            for warning in state::uninstall(prefix, &removal.package, &mut log_path)? {
                log::warn!("{}: {warning}", removal.package);
            }
        }
        prefix.run_triggers(&tree.base_env(), &tree.settings.store.triggers_log())
    }
}
