//! The kernel's reports of what happens in a set of directories. They do not depend on mount
//! options, as access times do, and they see through bind mounts.

use anyhow::{Context, Result, ensure};
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify, InotifyEvent, WatchDescriptor};
use std::collections::HashMap;
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The events that put a new file under a name.
const ARRIVING: AddWatchFlags = AddWatchFlags::IN_CREATE.union(AddWatchFlags::IN_MOVED_TO);

/// The events that take a file away from its name.
const LEAVING: AddWatchFlags = AddWatchFlags::IN_DELETE.union(AddWatchFlags::IN_MOVED_FROM);

/// Every kind of write. A write through a memory map shows only when the file is closed.
pub const WRITES: AddWatchFlags = ARRIVING
    .union(AddWatchFlags::IN_MODIFY)
    .union(AddWatchFlags::IN_CLOSE_WRITE)
    .union(AddWatchFlags::IN_ATTRIB);

/// Writes, removals and opening.
pub const ALL_ACCESSES: AddWatchFlags = WRITES.union(LEAVING).union(AddWatchFlags::IN_OPEN);

/// One report. Its path is relative to the root.
pub enum Event {
    FileOpened(PathBuf),
    /// A file was written, created, removed or renamed, or given another mode or time.
    FileChanged(PathBuf),
    /// A directory was given another mode or time.
    DirChanged(PathBuf),
    /// A directory was created, removed or renamed.
    DirReplaced(PathBuf),
    /// The root is no longer watched.
    RootUnwatched,
}

/// Creates an inotify instance that commands do not inherit.
pub fn new_instance(flags: InitFlags) -> Result<Arc<Inotify>> {
    let inotify = Inotify::init(flags | InitFlags::IN_CLOEXEC);
    Ok(Arc::new(inotify.context("inotify is not available")?))
}

/// The directories that are watched, all at or below one root.
pub struct WatchedDirs {
    inotify: Arc<Inotify>,
    root: PathBuf,
    events: AddWatchFlags,
    dirs: HashMap<WatchDescriptor, PathBuf>,
}

impl WatchedDirs {
    /// Watches nothing yet. `events` is [`WRITES`] or [`ALL_ACCESSES`].
    pub fn new(inotify: Arc<Inotify>, root: &Path, events: AddWatchFlags) -> Self {
        Self {
            inotify,
            root: root.into(),
            events,
            dirs: HashMap::new(),
        }
    }

    /// Removes all watches, so that the instance can serve another root.
    pub fn unwatch_all(self) -> Result<()> {
        for watch in self.dirs.keys() {
            // An error means that the watch is gone already.
            let _ = self.inotify.rm_watch(*watch);

            // Read the removal's event, so that these events do not fill the queue. Do not wait for
            // it: if another thread has just removed the same watch, no second event comes.
            if self.has_events() {
                self.read()?;
            }
        }
        Ok(())
    }

    fn has_events(&self) -> bool {
        let queue = PollFd::new(self.inotify.as_fd(), PollFlags::POLLIN);
        poll(&mut [queue], PollTimeout::ZERO) == Ok(1)
    }

    /// Watches `dir`, which is relative to the root. Fails beyond the user's limit on watches.
    pub fn add(&mut self, dir: &Path) -> nix::Result<WatchDescriptor> {
        let watch = self.inotify.add_watch(&self.root.join(dir), self.events)?;
        self.dirs.insert(watch, dir.into());
        Ok(watch)
    }

    /// The next events. `None` if there are none and the watch was made with `IN_NONBLOCK`.
    /// Fails if the kernel's queue has overflowed.
    pub fn read(&self) -> Result<Option<Vec<Event>>> {
        let reports = match self.inotify.read_events() {
            Err(Errno::EAGAIN) => return Ok(None),
            Err(Errno::EINTR) => Vec::new(),
            reports => reports?,
        };

        let mut events = Vec::new();
        for report in reports {
            let has_overflowed = report.mask.contains(AddWatchFlags::IN_Q_OVERFLOW);
            ensure!(!has_overflowed, "inotify has lost events");
            events.extend(self.event_of(&report));
        }
        Ok(Some(events))
    }

    fn event_of(&self, report: &InotifyEvent) -> Option<Event> {
        let dir = self.dirs.get(&report.wd)?;
        if report.mask.contains(AddWatchFlags::IN_IGNORED) && dir.as_os_str().is_empty() {
            return Some(Event::RootUnwatched);
        }

        // A report without a name is about a watched directory itself. Its parent reports it too.
        let path = dir.join(report.name.as_ref()?);
        let is_dir = report.mask.contains(AddWatchFlags::IN_ISDIR);
        if report.mask.contains(AddWatchFlags::IN_OPEN) {
            (!is_dir).then_some(Event::FileOpened(path))
        } else if !is_dir {
            Some(Event::FileChanged(path))
        } else if report.mask.intersects(ARRIVING.union(LEAVING)) {
            Some(Event::DirReplaced(path))
        } else {
            Some(Event::DirChanged(path))
        }
    }
}
