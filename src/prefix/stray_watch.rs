//! Answers repeatedly whether anything was written straight into the prefix. It walks the prefix
//! once, and then lets the kernel report changes.

use super::merge_state::MergeState;
use super::records::Prefix;
use super::strays::change_time;
use crate::fs::inotify::{Event, WRITES, WatchedDirs, new_instance};
use crate::fs::{self, Descent};
use crate::recipe::settings::Settings;
use crate::store::Store;
use crate::sync::lock;
use anyhow::Result;
use nix::errno::Errno;
use nix::sys::inotify::InitFlags;
use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// The watch, which starts when it is first asked.
#[derive(Default)]
pub struct StrayWatch(Mutex<Option<WatchedPrefix>>);

/// The state of a running watch. Its paths are relative to the prefix.
struct WatchedPrefix {
    dirs: WatchedDirs,
    /// The ctime of each stray file that has changed since `since`.
    strays: BTreeMap<PathBuf, i64>,
    since: i64,
}

/// The prefix, while no merge changes it.
struct QuietPrefix<'a> {
    root: &'a Path,
    merges: &'a MergeState,
    driver_dirs: [PathBuf; 4],
}

impl StrayWatch {
    /// One of the files that [`Prefix::find_strays`] would find, if there is any.
    pub fn find_one(
        &self,
        prefix: &Prefix,
        settings: &Settings,
        since: i64,
    ) -> Result<Option<PathBuf>> {
        // Fall back to a walk if the watch fails, since the kernel limits each user's watches.
        if let Ok(found) = self.ask_kernel(prefix, settings, since) {
            return Ok(found);
        }

        let strays = prefix.find_strays(settings, since)?;
        Ok(strays.into_iter().next().map(|stray| stray.path))
    }

    fn ask_kernel(
        &self,
        prefix: &Prefix,
        settings: &Settings,
        since: i64,
    ) -> Result<Option<PathBuf>> {
        let mut slot = lock(&self.0);
        let access = prefix.lock_exclusive();
        let quiet = QuietPrefix {
            root: &prefix.root,
            merges: &access.state,
            driver_dirs: prefix.driver_dirs(settings),
        };

        let mut running = slot.take().filter(|watched| watched.since <= since);
        running.take_if(|watched| watched.catch_up(&quiet).is_err());
        let watched = match running {
            Some(watched) => slot.insert(watched),
            None => slot.insert(WatchedPrefix::start(&quiet, since)?),
        };

        for (relative, changed_at) in &watched.strays {
            if *changed_at >= since && quiet.stray_time(relative).is_some() {
                return Ok(Some(prefix.root.join(relative)));
            }
        }
        Ok(None)
    }
}

impl WatchedPrefix {
    fn start(prefix: &QuietPrefix, since: i64) -> Result<Self> {
        let mut watched = Self {
            dirs: WatchedDirs::new(new_instance(InitFlags::IN_NONBLOCK)?, prefix.root, WRITES),
            strays: BTreeMap::new(),
            since,
        };
        watched.add_tree(prefix, Path::new(""))?;
        Ok(watched)
    }

    /// Reads the pending events. Fails if the kernel has lost any.
    fn catch_up(&mut self, prefix: &QuietPrefix) -> Result<()> {
        let mut changed_files = HashSet::new();
        while let Some(events) = self.dirs.read()? {
            for event in events {
                if let Event::FileChanged(path) = event {
                    changed_files.insert(path);
                } else if let Event::DirReplaced(path) = event {
                    self.add_tree(prefix, &path)?;
                }
            }
        }

        for path in changed_files {
            self.examine(prefix, path);
        }
        Ok(())
    }

    /// Watches and examines a directory tree. Each directory is watched before it is listed, so
    /// that no new file is missed.
    fn add_tree(&mut self, prefix: &QuietPrefix, top: &Path) -> Result<()> {
        if self.add_dir(prefix, top.into())? == Descent::Skip {
            return Ok(());
        }

        fs::walk_file_types(&prefix.root.join(top), |below, file_type| {
            if file_type.is_dir() {
                return self.add_dir(prefix, top.join(below));
            }
            self.examine(prefix, top.join(below));
            Ok(Descent::Skip)
        })
    }

    fn add_dir(&mut self, prefix: &QuietPrefix, dir: PathBuf) -> Result<Descent> {
        if prefix.driver_dirs.contains(&dir) {
            return Ok(Descent::Skip);
        }

        match self.dirs.add(&dir) {
            Ok(_) => Ok(Descent::Enter),
            Err(Errno::ENOENT) => Ok(Descent::Skip),
            Err(error) => Err(error.into()),
        }
    }

    fn examine(&mut self, prefix: &QuietPrefix, file: PathBuf) {
        if let Some(changed_at) = prefix.stray_time(&file)
            && changed_at >= self.since
        {
            self.strays.insert(file, changed_at);
        }
    }
}

impl QuietPrefix<'_> {
    /// When the file last changed. `None` if it is gone, or if crossmill wrote it.
    fn stray_time(&self, relative: &Path) -> Option<i64> {
        if self.merges.was_written(relative) || Store::is_bookkeeping(relative) {
            return None;
        }
        change_time(&self.root.join(relative))
    }
}
