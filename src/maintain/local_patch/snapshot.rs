//! Keeps what a source was like before the user's edits: a listing of its files, and copies of
//! those that the build changed. The others can be had by unpacking the source again.

use super::working_source::WorkingSource;
use crate::fs::{self, Links};
use crate::named::Named;
use crate::recipe::{Package, Step, Tree};
use crate::state::edits::{self, Edits};
use crate::store::formats;
use crate::{text, time};
use anyhow::Result;
use std::collections::BTreeSet;
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// A larger file is no one's source to edit.
const MAX_FILE_BYTES: u64 = 4 << 20;

/// File times come from a clock that ticks every few milliseconds.
const LONGER_THAN_A_TICK: Duration = Duration::from_millis(12);

/// Copies the text files that have changed since unpacking, and that the user has not touched.
pub fn take_snapshot(tree: &Tree, package: &Package) -> Result<()> {
    let source = WorkingSource::of(package);
    let snapshot = SourceSnapshot::of(tree, &source);
    let edits = Edits::find(tree, package)?;

    let unpacked_at = time_of_unpacking(tree, package);
    let was_changed_by_build = |file: &Path, meta: &Metadata| {
        edits::changed_at(meta) >= unpacked_at
            && meta.len() < MAX_FILE_BYTES
            && !edits.files.contains(file)
    };
    for file in source.files_in(&source.root, was_changed_by_build)? {
        let content = fs::read(&source.root.join(&file))?;
        if !text::is_binary(&content) {
            snapshot.copy_from_source(&file)?;
        }
    }

    // If the user may have deleted files already, only the old listing can tell which.
    if edits.folders.is_empty() {
        snapshot.save_listing()?;
    }

    wait_for_clock_tick();
    fs::mkdirs(&tree.settings.store.edit_notes_dir(package.vars.base_dir()))
}

/// An edit is recognised by a time later than the log's, so none may fall into the same tick.
pub fn wait_for_clock_tick() {
    std::thread::sleep(LONGER_THAN_A_TICK);
}

/// In nanoseconds. If it is not known, it is later than any change.
fn time_of_unpacking(tree: &Tree, package: &Package) -> i64 {
    let store = &tree.settings.store;
    let stamp = store.state_file(&package.name, Step::FetchExtract.name());
    match fs::lstat(&stamp) {
        Some(meta) => time::nanos(meta.mtime(), meta.mtime_nsec()),
        None => i64::MAX,
    }
}

/// The stored snapshot of one source.
pub struct SourceSnapshot<'a> {
    source: &'a WorkingSource<'a>,
    /// Holds the copies.
    pub dir: PathBuf,
    listing_path: PathBuf,
}

impl<'a> SourceSnapshot<'a> {
    pub fn of(tree: &Tree, source: &'a WorkingSource) -> Self {
        let store = &tree.settings.store;
        let base_dir = source.package.vars.base_dir();
        Self {
            source,
            dir: store.source_snapshot_dir(base_dir),
            listing_path: store.source_listing(base_dir),
        }
    }

    /// The files that the source had. `None` if that was never stored, or cannot be read.
    pub fn listing(&self) -> Option<BTreeSet<PathBuf>> {
        let stored = formats::SOURCE_LISTING.load(&self.listing_path);
        stored.ok().flatten()
    }

    /// Takes in edits that the patch holds, so that they are not taken for edits again.
    /// `clean_dir` is clean source with the old local patch applied.
    pub fn absorb(&self, edited: &BTreeSet<PathBuf>, clean_dir: &Path) -> Result<()> {
        for file in edited {
            let copy = self.dir.join(file);
            let existed_before = copy.exists() || clean_dir.join(file).exists();

            if existed_before && self.source.root.join(file).is_file() {
                self.copy_from_source(file)?;
            } else {
                fs::remove(&copy)?;
            }
        }
        self.save_listing()
    }

    fn copy_from_source(&self, file: &Path) -> Result<()> {
        let copy = self.dir.join(file);
        fs::mkdirs_for(&copy)?;
        fs::copy(&self.source.root.join(file), &copy, Links::Keep)
    }

    fn save_listing(&self) -> Result<()> {
        formats::SOURCE_LISTING.save(&self.listing_path, &self.source.files()?)
    }
}
