//! Forwards former methods to those that return named types.

use super::Prefix;
use super::record::Entry;
use crate::recipe::settings::Settings;
use anyhow::Result;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

impl Prefix {
    #[deprecated(note = "use `find_owners(paths)?.of(path)`, a slice of Owner { package, entry }")]
    pub fn owners(&self, paths: &HashSet<&Path>) -> Result<HashMap<PathBuf, Vec<(String, Entry)>>> {
        let owners = self.find_owners(paths)?;
        let mut by_path: HashMap<PathBuf, Vec<_>> = HashMap::new();
        for path in paths {
            for owner in owners.of(path) {
                let pair = (owner.package.clone(), owner.entry.clone());
                by_path.entry(path.into()).or_default().push(pair);
            }
        }
        Ok(by_path)
    }

    #[deprecated(note = "use `plan_removal`, which gives PlannedRemoval { package, reason }")]
    pub fn removal_set(&self, names: &[String]) -> Result<Vec<(String, String)>> {
        let plan = self.plan_removal(names)?.into_iter();
        Ok(plan.map(|it| (it.package, it.reason.to_string())).collect())
    }

    #[deprecated(note = "use `find_strays`, which gives StrayFile { path, changed_at }")]
    pub fn strays(&self, settings: &Settings, since: i64) -> Result<Vec<(PathBuf, i64)>> {
        let strays = self.find_strays(settings, since)?.into_iter();
        Ok(strays.map(|stray| (stray.path, stray.changed_at)).collect())
    }
}
