//! When and how the last build in a base directory ended.

use crate::named::Named;
use crate::process::log_file;
use crate::recipe::{Package, Step, StepSet, Tree};
use crate::state::stamps::StepStamps;
use crate::store::Store;
use crate::{fs, time};
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;

/// How the last line of a package's log starts.
pub const LAST_LINE: &str = "==> end:";

pub(super) struct LastBuild {
    /// In nanoseconds.
    ended_at: i64,
    /// The directory has since been copied, or given another owner or mode. That changed every
    /// file's `ctime`.
    was_disturbed: bool,
    /// It may have gone on writing files after the last line of its log.
    pub was_killed: bool,
    /// When its last finished step ended, if it was killed. Its processes may have written to the log
    /// long after the kill, so the log does not tell since when the user has been at work.
    killed_after: Option<i64>,
}

impl LastBuild {
    /// The latest build of any of these packages. `None` if none has left a trace.
    pub fn of<'a>(store: &Store, packages: impl IntoIterator<Item = &'a str>) -> Option<Self> {
        let builds = packages
            .into_iter()
            .filter_map(|package| Self::of_package(store, package));
        builds.max_by_key(|build| build.ended_at)
    }

    /// Whether the file changed after the build.
    pub fn precedes(&self, file: &Metadata) -> bool {
        let was_written = !self.was_disturbed || modified_at(file) > self.ended_at;
        changed_at(file) > self.ended_at && was_written
    }

    /// Whether the file changed during the step in which the build was killed, or seems to have.
    pub fn may_precede(&self, file: &Metadata) -> bool {
        let was_written_after = |time: i64| changed_at(file).min(modified_at(file)) > time;
        self.killed_after.is_some_and(was_written_after)
    }

    fn of_package(store: &Store, package: &str) -> Option<Self> {
        let stamps = StepStamps::new(store, package);
        let log = store.package_log(package);
        let last_write = fs::lstat(&log).or_else(|| last_state_file(stamps))?;

        let last_line = log_file::tail(&log, 0, 1).concat();
        let was_killed = !last_line.starts_with(LAST_LINE) && !stamps.finished();
        let mut killed_after = None;
        if was_killed {
            killed_after = last_state_file(stamps).as_ref().map(modified_at);
        }

        Some(Self {
            ended_at: modified_at(&last_write),
            was_disturbed: changed_at(&last_write) > modified_at(&last_write),
            was_killed,
            killed_after,
        })
    }

    /// Whether the build was killed before its source was ready. Nothing there is an edit then.
    pub fn was_killed_unpacking(&self, store: &Store, package: &Package) -> bool {
        let marks_ready_source =
            !package.hooks.has_all_hook() && package.steps.contains(Step::ConfigurePatch);
        let stamps = StepStamps::new(store, &package.name);
        self.was_killed && marks_ready_source && !stamps.has(Step::ConfigurePatch.name())
    }
}

/// The names of the packages that build in this package's base directory, with its own.
pub(super) fn builders<'a>(tree: &'a Tree, package: &'a Package) -> Vec<&'a str> {
    let mut names = vec![package.name.as_str()];
    names.extend(tree.sharers(package).map(|other| other.name.as_str()));
    names
}

/// When a file's content or metadata last changed, in nanoseconds.
pub fn changed_at(meta: &Metadata) -> i64 {
    time::nanos(meta.ctime(), meta.ctime_nsec())
}

fn modified_at(meta: &Metadata) -> i64 {
    time::nanos(meta.mtime(), meta.mtime_nsec())
}

/// It stands in for a log that has been deleted.
fn last_state_file(stamps: StepStamps) -> Option<Metadata> {
    let steps = StepSet::ALL.iter();
    let files = steps.filter_map(|step| fs::lstat(&stamps.path(step.name())));
    files.max_by_key(modified_at)
}
