//! Observes which files below a directory are opened or changed, by any process.

use super::inotify::{ALL_ACCESSES, Event, WatchedDirs, new_instance};
use crate::sync::lock;
use anyhow::{Context, Result};
use nix::sys::inotify::{InitFlags, Inotify, WatchDescriptor};
use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::thread;

/// The readers of earlier watches. They are used again because closing an inotify instance takes
/// milliseconds, and holds up any command that is being started meanwhile.
static IDLE_READERS: Mutex<Vec<Reader>> = Mutex::new(Vec::new());

/// What has happened in the watched directories. The paths are relative to the root.
#[derive(Default)]
pub struct Accesses {
    /// The files that were opened. Directories are not listed.
    pub opened: HashSet<PathBuf>,
    /// All that was written, created, removed or renamed, or given another mode or time.
    pub changed: BTreeSet<PathBuf>,
    /// Directories that were created, removed or renamed. What happened in them is not known.
    pub replaced_dirs: BTreeSet<PathBuf>,
}

/// Watches until it is finished or dropped.
pub struct DirectoryWatch {
    /// `None` once the watch has ended.
    reader: Option<Reader>,
    /// Removing this watch queues an event after all others, which ends the reading.
    root: WatchDescriptor,
}

/// An inotify instance, and a thread that reads its events as they come, since the kernel's queue is
/// short. It serves one watch after another.
struct Reader {
    inotify: Arc<Inotify>,
    watches: Sender<WatchedDirs>,
    accesses: Receiver<Result<Accesses>>,
}

impl DirectoryWatch {
    /// Watches `root`, and these directories below it. Fails beyond the user's limits on inotify.
    pub fn start<'a>(root: &Path, dirs: impl Iterator<Item = &'a Path>) -> Result<Self> {
        let idle = lock(&IDLE_READERS).pop();
        let reader = idle.map_or_else(Reader::start, Ok)?;

        let mut watched = WatchedDirs::new(reader.inotify.clone(), root, ALL_ACCESSES);
        let mut add = |dir: &Path| {
            let added = watched.add(dir);
            added.with_context(|| format!("inotify cannot watch {}", root.join(dir).display()))
        };
        let root_watch = add(Path::new(""))?;
        for dir in dirs {
            add(dir)?;
        }

        reader.watches.send(watched)?;
        Ok(Self {
            reader: Some(reader),
            root: root_watch,
        })
    }

    /// Ends the watch, and returns the accesses. Fails if any may have been missed.
    pub fn finish(&mut self) -> Result<Accesses> {
        let reader = self.reader.take().context("the watch has ended")?;
        let removed = reader.inotify.rm_watch(self.root);
        removed.context("the watched directory was removed")?;

        let accesses = reader.accesses.recv()??;
        lock(&IDLE_READERS).push(reader);
        Ok(accesses)
    }
}

impl Drop for DirectoryWatch {
    fn drop(&mut self) {
        let _ = self.finish();
    }
}

impl Reader {
    fn start() -> Result<Self> {
        let inotify = new_instance(InitFlags::empty())?;
        let (watches, next_watches) = mpsc::channel();
        let (results, accesses) = mpsc::channel();
        thread::Builder::new().spawn(move || {
            for watched in next_watches {
                let _ = results.send(read_events(watched));
            }
        })?;

        Ok(Self {
            inotify,
            watches,
            accesses,
        })
    }
}

/// Reads until the watch on the root is removed, and then removes the other watches.
fn read_events(watched: WatchedDirs) -> Result<Accesses> {
    let mut accesses = Accesses::default();
    loop {
        for event in watched.read()?.unwrap_or_default() {
            match event {
                Event::FileOpened(path) => accesses.opened.insert(path),
                Event::FileChanged(path) | Event::DirChanged(path) => accesses.changed.insert(path),
                Event::DirReplaced(path) => accesses.replaced_dirs.insert(path),
                Event::RootUnwatched => return watched.unwatch_all().map(|()| accesses),
            };
        }
    }
}

impl Accesses {
    /// Whether the path is a replaced directory, or lies below such a directory.
    pub fn is_in_replaced_dir(&self, path: &Path) -> bool {
        path.ancestors().any(|dir| self.replaced_dirs.contains(dir))
    }
}

#[cfg(test)]
mod tests {
    use super::DirectoryWatch;
    use crate::fs;
    use std::path::Path;

    #[test]
    fn each_watch_sees_its_own_accesses_and_none_from_before() {
        let root = tempfile::tempdir().unwrap();
        let write = |name: &str| fs::write(&root.path().join(name), "").unwrap();

        for name in ["dir/first", "dir/second", "third"] {
            write("dir/unwatched");
            let dirs = [Path::new("dir")].into_iter();
            let mut watch = DirectoryWatch::start(root.path(), dirs).unwrap();
            write(name);

            let changed = Vec::from_iter(watch.finish().unwrap().changed);
            assert_eq!(changed, [Path::new(name)]);
        }
    }

    #[test]
    fn a_watch_ends_however_its_removal_and_the_readers_interleave() {
        let root = tempfile::tempdir().unwrap();
        for _ in 0..20_000 {
            let mut watch = DirectoryWatch::start(root.path(), [].into_iter()).unwrap();
            assert!(watch.finish().unwrap().changed.is_empty());
        }
    }

    #[test]
    fn a_watch_fails_if_its_root_is_removed() {
        let root = tempfile::tempdir().unwrap();
        let mut watch = DirectoryWatch::start(root.path(), [].into_iter()).unwrap();
        root.close().unwrap();
        assert!(watch.finish().is_err());
    }
}
