//! Finds what was written into the prefix by something other than a merge.

use super::records::Prefix;
use crate::fs::{self, Descent};
use crate::recipe::settings::Settings;
use crate::store::Store;
use crate::time;
use anyhow::Result;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// A file that a build wrote straight into the prefix.
pub struct StrayFile {
    pub path: PathBuf,
    /// On [`time::file_clock`].
    pub changed_at: i64,
}

impl Prefix {
    /// The stray files that changed at or after `since`, on [`time::file_clock`].
    pub fn find_strays(&self, settings: &Settings, since: i64) -> Result<Vec<StrayFile>> {
        let access = self.lock_exclusive();
        let driver_dirs = self.driver_dirs(settings);

        let mut strays = Vec::new();
        fs::walk_file_types(&self.root, |relative, file_type| {
            if file_type.is_dir() {
                let is_drivers = driver_dirs.iter().any(|dir| dir == relative);
                return Ok(if is_drivers {
                    Descent::Skip
                } else {
                    Descent::Enter
                });
            }
            if access.state.was_written(relative) || Store::is_bookkeeping(relative) {
                return Ok(Descent::Skip);
            }

            let path = self.root.join(relative);
            if let Some(changed_at) = change_time(&path)
                && changed_at >= since
            {
                strays.push(StrayFile { path, changed_at });
            }
            Ok(Descent::Skip)
        })?;
        Ok(strays)
    }

    /// The directories that crossmill itself writes into, relative to the prefix.
    pub(super) fn driver_dirs(&self, settings: &Settings) -> [PathBuf; 4] {
        let dirs = [
            self.store.root(),
            &settings.work_dir,
            &settings.download_dir,
            &settings.prefix_rpm,
        ];
        dirs.map(|dir| self.relative(&fs::resolve(dir)).to_owned())
    }
}

/// When the file or its metadata last changed, in nanoseconds.
pub fn change_time(path: &Path) -> Option<i64> {
    let meta = fs::lstat(path)?;
    Some(time::nanos(meta.ctime(), meta.ctime_nsec()))
}
