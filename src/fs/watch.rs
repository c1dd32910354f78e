//! Observes which files below a directory are opened or changed, by any process.

use super::inotify::{ALL_ACCESSES, Event, WatchedDirs};
use anyhow::{Context, Result};
use nix::sys::inotify::{InitFlags, WatchDescriptor};
use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Weak};
use std::thread;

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
    /// The watched directories, which the reading thread owns.
    inotify: Weak<WatchedDirs>,
    /// Removing this watch queues an event after all others, which ends the reading thread.
    root: WatchDescriptor,
    accesses: Receiver<Result<Accesses>>,
    /// The thread closes the descriptor once this is dropped.
    _keep_open: Sender<()>,
}

impl DirectoryWatch {
    /// Watches `root`, and these directories below it. Fails beyond the user's limits on inotify.
    pub fn start<'a>(root: &Path, dirs: impl Iterator<Item = &'a Path>) -> Result<Self> {
        let mut inotify = WatchedDirs::new(root, ALL_ACCESSES, InitFlags::empty())?;
        let mut add = |dir: &Path| {
            let added = inotify.add(dir);
            added.with_context(|| format!("inotify cannot watch {}", root.join(dir).display()))
        };

        let root_watch = add(Path::new(""))?;
        for dir in dirs {
            add(dir)?;
        }

        // A thread reads the events as they come, since the kernel's queue is short. It also closes
        // the descriptor, which takes milliseconds.
        let inotify = Arc::new(inotify);
        let handle = Arc::downgrade(&inotify);
        let (sender, accesses) = mpsc::channel();
        let (keep_open, closed) = mpsc::channel::<()>();
        thread::Builder::new().spawn(move || {
            let _ = sender.send(read_events(&inotify));
            let _ = closed.recv();
        })?;

        Ok(Self {
            inotify: handle,
            root: root_watch,
            accesses,
            _keep_open: keep_open,
        })
    }

    /// Ends the watch, and returns the accesses. Fails if any may have been missed.
    pub fn finish(self) -> Result<Accesses> {
        self.remove_root_watch()?;
        self.accesses.recv()?
    }

    fn remove_root_watch(&self) -> Result<()> {
        let inotify = self.inotify.upgrade().context("the watch has ended")?;
        let removed = inotify.remove(self.root);
        removed.context("the watched directory was removed")
    }
}

impl Drop for DirectoryWatch {
    fn drop(&mut self) {
        let _ = self.remove_root_watch();
    }
}

/// Reads until the watch on the root is removed.
fn read_events(inotify: &WatchedDirs) -> Result<Accesses> {
    let mut accesses = Accesses::default();
    loop {
        for event in inotify.read()?.unwrap_or_default() {
            match event {
                Event::FileOpened(path) => accesses.opened.insert(path),
                Event::FileChanged(path) | Event::DirChanged(path) => accesses.changed.insert(path),
                Event::DirReplaced(path) => accesses.replaced_dirs.insert(path),
                Event::RootUnwatched => return Ok(accesses),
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
