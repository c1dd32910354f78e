//! Protects the user's edits while a base directory is being changed.
//!
//! Opening a guard backs up each edited file. Closing it saves, and reports, the backups whose
//! originals are gone or different. So it does not matter what deleted or overwrote them: a step, a
//! hook, `make clean` or the cache. After a kill, the next guard does the closing.

use super::search::edited_files;
use super::source_edits::Edits;
use crate::fs::{self, Links};
use crate::named::Named;
use crate::prefix::record::Content;
use crate::recipe::{Package, Step, Tree};
use crate::state::base_dir::{BaseDir, BaseDirWatch};
use crate::store::{Store, Stored, formats};
use crate::sync::lock;
use crate::{text, time};
use anyhow::Result;
use indexmap::IndexSet;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Mutex;

/// Guards the backups. Packages that share a base directory share its backups, and may be built at
/// the same time.
static COPIES_LOCK: Mutex<()> = Mutex::new(());

/// Holds backups of the user's edits in one base directory while something works there.
pub struct EditGuard<'a> {
    store: &'a Store,
    base_dir: BaseDir,
    watch: Rc<BaseDirWatch<'a>>,
    /// When the guard was opened, on [`time::file_clock`].
    opened_at: i64,
    /// What to tell the user.
    notices: Vec<String>,
}

/// The note that is stored beside the backups.
#[derive(Default, Serialize, Deserialize)]
struct GuardNote {
    /// The packages whose guards are open, or were when a run was killed.
    open_for: BTreeSet<String>,
}

impl<'a> EditGuard<'a> {
    /// Backs up the edits, and adds them to the list of [`Edits`].
    pub fn open(tree: &'a Tree, package: &Package) -> Result<Self> {
        Self::around(Rc::new(BaseDirWatch::of(tree, package)))
    }

    /// Opens a guard for a directory in the work directory that belongs to no package of the tree.
    pub fn open_left_behind(tree: &'a Tree, dir: &Path) -> Result<Self> {
        Self::around(Rc::new(BaseDirWatch::new(tree, BaseDir::left_behind(dir))))
    }

    /// As [`Self::open`], for a job that uses the watch too.
    pub fn around(watch: Rc<BaseDirWatch<'a>>) -> Result<Self> {
        let store = &watch.tree.settings.store;
        let base_dir = watch.base_dir.clone();
        let changes = watch.changes()?;
        let edited = edited_files(&base_dir, &changes);

        let mut guard = Self {
            store,
            base_dir,
            watch,
            opened_at: time::file_clock(),
            notices: Vec::new(),
        };
        // Begin even without edits if backups exist: a killed run may have removed the directory
        // before it saved them.
        if !edited.is_empty() || store.edit_guard_dir(&guard.base_dir.path).exists() {
            guard.begin(&edited)?;
        }

        if !edited.is_empty() || !changes.removed.is_empty() {
            let mut edits = Edits::load(store, &guard.base_dir.path);
            edits.add(&guard.base_dir, &edited, &changes.removed);
            edits.save(store, &guard.base_dir.path)?;
        }
        Ok(guard)
    }

    /// Whether a file in the base directory, but not in the main source, is known to be edited.
    pub fn has_edits_outside_source(&self) -> Result<bool> {
        let files = self.copied_files()?;
        Ok(files
            .iter()
            .any(|file| self.base_dir.in_source(file).is_none()))
    }

    fn package(&self) -> &str {
        &self.base_dir.package
    }

    /// Drops the backups of these files, which are relative to the main source. Call it once a
    /// patch holds their edits.
    pub fn release_patched(&self, files: &BTreeSet<PathBuf>) -> Result<()> {
        for file in files {
            let original = self.base_dir.source_root.join(file);
            if let Ok(relative) = original.strip_prefix(&self.base_dir.path) {
                fs::remove(&self.copies_dir().join(relative))?;
            }
        }
        Ok(())
    }

    /// Saves the edits that did not survive. Returns the warnings that say where.
    pub fn close(mut self) -> Result<Vec<String>> {
        if self.store.edit_guard_dir(&self.base_dir.path).exists() {
            self.settle_copies()?;
        }
        self.watch.note_end()?;
        Ok(self.notices)
    }

    /// As [`Self::close`], for a command other than a build. It prints the warnings.
    pub fn close_with_warnings(self) -> Result<()> {
        let package = self.package().to_owned();
        for notice in self.close()? {
            log::warn!("{package}: {notice}");
        }
        Ok(())
    }

    fn settle_copies(&mut self) -> Result<()> {
        let _lock = lock(&COPIES_LOCK);
        self.rescue_lost_edits()?;
        self.release_unpacked_again()?;

        let mut note = self.load_note()?;
        note.open_for.remove(self.package());
        self.save_note(&note)
    }

    fn begin(&mut self, edited: &[PathBuf]) -> Result<()> {
        let _lock = lock(&COPIES_LOCK);
        let mut note = self.load_note()?;
        if note.open_for.is_empty() {
            self.release_deleted()?;
        } else {
            self.rescue_lost_edits()?;
        }

        for file in edited {
            self.back_up(file)?;
        }
        note.open_for.insert(self.package().into());
        self.save_note(&note)
    }

    /// Backs up one file atomically. Half a backup would be mistaken for a lost edit.
    fn back_up(&self, file: &Path) -> Result<()> {
        let copy = self.copies_dir().join(file);
        let unfinished = self.copies_dir().with_extension("new");

        fs::mkdirs_for(&copy)?;
        fs::copy(&self.base_dir.path.join(file), &unfinished, Links::Keep)?;
        fs::merge_move(&unfinished, &copy)
    }

    /// Drops the backups of files that vanished while no guard was open. The user deleted those
    /// files.
    fn release_deleted(&self) -> Result<()> {
        for file in self.copied_files()? {
            let original = fs::lstat(&self.base_dir.path.join(&file));
            if original.is_none_or(|meta| meta.is_dir()) {
                fs::remove(&self.copies_dir().join(&file))?;
            }
        }
        Ok(())
    }

    /// Drops the backups of files that were unpacked again with the user's content. They are no
    /// longer edits.
    fn release_unpacked_again(&self) -> Result<()> {
        let is_new = |path: &Path| {
            let meta = fs::lstat(path);
            meta.is_some_and(|meta| time::changed_at(&meta) > self.opened_at)
        };

        let step = Step::FetchExtract.name();
        if !is_new(&self.store.state_file(self.package(), step)) {
            return Ok(());
        }
        for file in self.copied_files()? {
            if is_new(&self.base_dir.path.join(&file)) {
                fs::remove(&self.copies_dir().join(&file))?;
            }
        }
        Ok(())
    }

    fn rescue_lost_edits(&mut self) -> Result<()> {
        let mut lost = self.copied_files()?;
        lost.retain(|file| !self.has_survived(file));
        if lost.is_empty() {
            return Ok(());
        }

        let folder = self.unused_rescue_dir();
        let common_dir = self.common_dir(&lost);
        let mut names = IndexSet::new();
        for file in &lost {
            let name = file.strip_prefix(common_dir).unwrap_or(file);
            fs::merge_move(&self.copies_dir().join(file), &folder.join(name))?;
            names.insert(shown_name(name));
        }

        let names = text::some_of(names);
        let folder = folder.display();
        self.notices.push(format!(
            "no patch holds the edits to {names}; saved them in {folder}"
        ));
        Ok(())
    }

    /// Whether the file still equals its backup. A file that cannot be compared counts as lost.
    fn has_survived(&self, file: &Path) -> bool {
        let original = Content::at(&self.base_dir.path.join(file));
        let copy = Content::at(&self.copies_dir().join(file));
        matches!((original, copy), (Ok(original), Ok(copy)) if original == copy)
    }

    /// The directory that the saved files are named relative to: the main source, or the base
    /// directory if any file lies outside the source.
    fn common_dir(&self, files: &[PathBuf]) -> &Path {
        let base_dir = &self.base_dir;
        match base_dir.source_root.strip_prefix(&base_dir.path) {
            Ok(source) if files.iter().all(|file| file.starts_with(source)) => source,
            _ => Path::new(""),
        }
    }

    fn unused_rescue_dir(&self) -> PathBuf {
        let parent = self.store.rescued_edits_dir();
        let mut number = 1;
        loop {
            let folder = parent.join(format!("{}-{number}", self.package()));
            if !folder.exists() {
                return folder;
            }
            number += 1;
        }
    }

    /// The backed-up files, relative to the base directory.
    fn copied_files(&self) -> Result<Vec<PathBuf>> {
        fs::find(&self.copies_dir(), |_, file_type| !file_type.is_dir())
    }

    fn copies_dir(&self) -> PathBuf {
        self.store.edit_copies_dir(&self.base_dir.path)
    }

    /// Loads the note. A damaged note counts as naming an open guard, to be safe.
    fn load_note(&self) -> Result<GuardNote> {
        let path = self.store.edit_guard_note(&self.base_dir.path);
        Ok(match Stored::classify(formats::EDIT_GUARD.load(&path))? {
            Stored::Present(note) => note,
            Stored::Missing => GuardNote::default(),
            Stored::Damaged => GuardNote {
                open_for: [self.package().into()].into(),
            },
        })
    }

    /// Stores the note, or removes the guard's directory if there are no backups.
    fn save_note(&self, note: &GuardNote) -> Result<()> {
        let base_dir = &self.base_dir.path;
        if self.copied_files()?.is_empty() {
            return fs::remove(&self.store.edit_guard_dir(base_dir));
        }
        formats::EDIT_GUARD.save(&self.store.edit_guard_note(base_dir), note)
    }
}

/// A file's name for messages. All files below `.git` are shown as that directory.
fn shown_name(file: &Path) -> String {
    let git_dir = file.ancestors().find(|dir| dir.ends_with(".git"));
    git_dir.unwrap_or(file).display().to_string()
}
