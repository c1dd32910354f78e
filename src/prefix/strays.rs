//! Finds what was written into the prefix by something other than a merge.

use super::{Prefix, owners};
use crate::recipe::settings::Settings;
use crate::{fs, time};
use anyhow::Result;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

impl Prefix {
    /// Each such file that changed at or after `since` on [`time::file_clock`], with its time.
    pub fn strays(&self, settings: &Settings, since: i64) -> Result<Vec<(PathBuf, i64)>> {
        let (_gate, merge_state) = self.lock_exclusive();
        let ours = [
            self.store.root(),
            &settings.work_dir,
            &settings.download_dir,
            &settings.prefix_rpm,
        ]
        .map(|path| fs::resolve(path));
        let ours = ours.each_ref().map(|path| self.relative(path));
        let mut found = Vec::new();
        fs::walk_names(&self.root, &mut |path, kind| {
            if kind.is_dir() {
                return Ok(!ours.contains(&path));
            }
            let is_bookkeeping = || {
                ["build.", "pkglist.", "BUILD_IN_PROGRESS"]
                    .iter()
                    .any(|start| path.to_string_lossy().starts_with(start))
            };
            if !merge_state.written.contains(&owners::hash(path)) && !is_bookkeeping() {
                let path = self.root.join(path);
                let changed =
                    fs::lstat(&path).map(|meta| time::nanos(meta.ctime(), meta.ctime_nsec()));
                found.extend(
                    changed
                        .filter(|changed| *changed >= since)
                        .map(|changed| (path, changed)),
                );
            }
            Ok(false)
        })?;
        Ok(found)
    }
}
