//! Observes which files below a directory are opened or changed, by any process. It uses inotify,
//! which does not depend on mount options as access times do, and sees through bind mounts.

use anyhow::{Context, Result, bail};
use nix::errno::Errno;
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify, InotifyEvent, WatchDescriptor};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Weak};
use std::thread;

/// The events by which a name comes to stand for another file, or for none.
const RENAMING: AddWatchFlags = AddWatchFlags::IN_CREATE
    .union(AddWatchFlags::IN_DELETE)
    .union(AddWatchFlags::IN_MOVE);

/// Writing through a memory map shows only when the file is closed.
const WATCHED: AddWatchFlags = RENAMING
    .union(AddWatchFlags::IN_OPEN)
    .union(AddWatchFlags::IN_MODIFY)
    .union(AddWatchFlags::IN_CLOSE_WRITE)
    .union(AddWatchFlags::IN_ATTRIB);

/// What has happened in the watched directories. The paths are relative to the root.
#[derive(Default)]
pub struct Accesses {
    /// Files, but no directories.
    pub opened: HashSet<PathBuf>,
    /// All that was written, created, removed or renamed, or given another mode or time.
    pub changed: BTreeSet<PathBuf>,
    /// Directories that were created, removed or renamed. What happened in them is not known.
    pub replaced_dirs: BTreeSet<PathBuf>,
}

/// Watches until it is finished or dropped.
pub struct DirectoryWatch {
    /// The reading thread owns it.
    inotify: Weak<Inotify>,
    /// Removing this watch queues an event after all others, which ends the reading thread.
    root: WatchDescriptor,
    accesses: Receiver<Result<Accesses>>,
    /// The thread closes the descriptor once this is dropped.
    _keep_open: Sender<()>,
}

impl DirectoryWatch {
    /// Watches `root`, and these directories below it. Fails beyond the user's limits on inotify.
    pub fn start<'a>(root: &Path, dirs: impl Iterator<Item = &'a Path>) -> Result<Self> {
        let inotify = Inotify::init(InitFlags::IN_CLOEXEC).context("inotify is not available")?;
        let add = |dir: &Path| {
            let added = inotify.add_watch(dir, WATCHED);
            added.with_context(|| format!("inotify cannot watch {}", dir.display()))
        };

        let root_watch = add(root)?;
        let mut watched = HashMap::from([(root_watch, PathBuf::new())]);
        for dir in dirs {
            watched.insert(add(&root.join(dir))?, dir.to_owned());
        }

        // The kernel's queue is short, so it is read all along. Closing the descriptor takes
        // milliseconds, so that is left to the thread too, and nobody waits for it.
        let inotify = Arc::new(inotify);
        let handle = Arc::downgrade(&inotify);
        let (sender, accesses) = mpsc::channel();
        let (keep_open, closed) = mpsc::channel::<()>();
        thread::Builder::new().spawn(move || {
            let _ = sender.send(read_events(&inotify, root_watch, &watched));
            let _ = closed.recv();
        })?;

        Ok(Self {
            inotify: handle,
            root: root_watch,
            accesses,
            _keep_open: keep_open,
        })
    }

    /// Fails if anything may have been missed.
    pub fn finish(self) -> Result<Accesses> {
        self.remove_root_watch()?;
        self.accesses.recv()?
    }

    fn remove_root_watch(&self) -> Result<()> {
        let inotify = self.inotify.upgrade().context("the watch has ended")?;
        let removed = inotify.rm_watch(self.root);
        removed.context("the watched directory was removed")
    }
}

impl Drop for DirectoryWatch {
    fn drop(&mut self) {
        let _ = self.remove_root_watch();
    }
}

/// Reads until the watch on the root is removed.
fn read_events(
    inotify: &Inotify,
    root: WatchDescriptor,
    watched: &HashMap<WatchDescriptor, PathBuf>,
) -> Result<Accesses> {
    let mut accesses = Accesses::default();
    loop {
        let events = match inotify.read_events() {
            Err(Errno::EINTR) => continue,
            events => events?,
        };

        for event in events {
            if event.mask.contains(AddWatchFlags::IN_Q_OVERFLOW) {
                bail!("inotify has lost events");
            }
            if event.wd == root && event.mask.contains(AddWatchFlags::IN_IGNORED) {
                return Ok(accesses);
            }
            if let Some(dir) = watched.get(&event.wd) {
                accesses.add(dir, &event);
            }
        }
    }
}

impl Accesses {
    /// Whether the path is that of a replaced directory, or lies in one.
    pub fn is_in_replaced_dir(&self, path: &Path) -> bool {
        path.ancestors().any(|dir| self.replaced_dirs.contains(dir))
    }

    fn add(&mut self, dir: &Path, event: &InotifyEvent) {
        // What happens to a watched directory itself is reported by its parent too.
        let Some(name) = &event.name else {
            return;
        };
        let path = dir.join(name);
        let is_dir = event.mask.contains(AddWatchFlags::IN_ISDIR);

        if is_dir && event.mask.intersects(RENAMING) {
            self.replaced_dirs.insert(path);
        } else if !event.mask.contains(AddWatchFlags::IN_OPEN) {
            self.changed.insert(path);
        } else if !is_dir {
            self.opened.insert(path);
        }
    }
}
