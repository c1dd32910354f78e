//! The capture: the files that a package has written straight into its view of the prefix.
//!
//! Like a stage, it stays in the work directory between jobs, so that a resumed build finds it
//! again.

use crate::error::PathContext;
use crate::fs::{self, Links};
use crate::prefix::Prefix;
use crate::recipe::Step;
use crate::store::{Store, Stored, decode_path, encode_path, formats};
use anyhow::Result;
use rustix::fs::{lgetxattr, lremovexattr};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::fs::FileType;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

/// The attribute with which overlayfs marks a directory that hides the layers below it.
const OPAQUE_MARK: &str = "user.overlay.opaque";

/// One package's captured files.
#[derive(Clone, Copy)]
pub struct Capture<'a> {
    store: &'a Store,
    package: &'a str,
}

/// Whether the built-in step `install` has put the staged files into the view.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CaptureKind {
    WithStagedFiles,
    OwnWritesAlone,
}

#[derive(Default, Serialize, Deserialize)]
struct CaptureNote {
    /// The step that wrote the first captured file. It stays unset if that step was killed.
    first_writer: Option<Step>,
    /// Whether the built-in step `install` has run.
    is_installed: bool,
    /// The paths that `install` put into the view, relative to the prefix and encoded.
    from_stage: BTreeSet<String>,
    /// The paths that the package had written before `install` began, in the same form.
    before_install: Option<BTreeSet<String>>,
}

impl<'a> Capture<'a> {
    pub fn of(store: &'a Store, package: &'a str) -> Self {
        Self { store, package }
    }

    /// The upper directory of the view's overlay.
    pub fn writes_dir(self) -> PathBuf {
        self.store.captured_writes(self.package)
    }

    /// Where `captured_stage` puts the files for the merge.
    pub fn stage_dir(self) -> PathBuf {
        self.store.captured_stage(self.package)
    }

    /// Whether the package's last build was isolated.
    pub fn exists(self) -> bool {
        self.writes_dir().exists()
    }

    pub fn has_files(self) -> bool {
        fs::has_entries(&self.writes_dir())
    }

    pub fn discard(self) -> Result<()> {
        let dir = self.store.capture_dir(self.package);
        if dir.exists() {
            fs::remove_whole(&dir)?;
        }
        Ok(())
    }

    pub fn first_writer(self) -> Result<Option<Step>> {
        Ok(self.note()?.first_writer)
    }

    /// Notes `step` as the first writer if the capture had none. Call it after every step, even a
    /// failed step.
    pub fn after_step(self, step: Step) -> Result<()> {
        if !self.has_files() {
            return Ok(());
        }

        let note = self.note()?;
        if note.first_writer.is_none() {
            self.change_note(|note| note.first_writer = Some(step))?;
        }
        // A step before `install` has run again, so take a new list at the next `install`.
        // Otherwise this step's files would be blamed on the hooks after `install`.
        if step < Step::Install && note.before_install.is_some() {
            self.change_note(|note| note.before_install = None)?;
        }
        Ok(())
    }

    pub fn kind(self) -> Result<CaptureKind> {
        if self.note()?.is_installed {
            Ok(CaptureKind::WithStagedFiles)
        } else {
            Ok(CaptureKind::OwnWritesAlone)
        }
    }

    pub(super) fn paths_from_stage(self) -> Result<BTreeSet<PathBuf>> {
        let paths = self.note()?.from_stage;
        Ok(paths.iter().map(|path| decode_path(path)).collect())
    }

    /// Notes the paths that are captured so far. Call it before the built-in step `install` writes
    /// to the view.
    pub(super) fn note_install_begins(self) -> Result<()> {
        let paths = fs::find(&self.writes_dir(), |_, _| true)?;
        let encoded_paths = paths.iter().map(|path| encode_path(path)).collect();
        self.change_note(|note| {
            note.before_install.get_or_insert(encoded_paths);
        })
    }

    /// The paths that `install` and the hooks after it have put into the view.
    fn paths_since_install(self) -> Result<BTreeSet<PathBuf>> {
        let mut paths = self.paths_from_stage()?;
        if let Some(older) = self.note()?.before_install {
            let is_new = |path: &Path, _| !older.contains(&encode_path(path));
            paths.extend(fs::find(&self.writes_dir(), is_new)?);
        }
        Ok(paths)
    }

    pub(super) fn note_installed(self, encoded_paths: Vec<String>) -> Result<()> {
        self.change_note(|note| {
            note.is_installed = true;
            note.from_stage.extend(encoded_paths);
        })
    }

    /// Removes the files that `install` and its hooks put into the view, before a job runs them
    /// again.
    pub fn undo_install(self) -> Result<()> {
        let writes_dir = self.writes_dir();
        for path in self.paths_since_install()?.iter().rev() {
            let copy = writes_dir.join(path);
            let is_in_place = fs::resolve_parent(&copy) == fs::resolve(&writes_dir).join(path);
            let holds_others = fs::is_real_dir(&copy) && fs::has_entries(&copy);
            if is_in_place && !holds_others {
                fs::remove(&copy)?;
            }
        }

        self.change_note(|note| {
            note.is_installed = false;
            note.from_stage.clear();
            note.before_install = None;
        })
    }

    /// Brings back into the view the other packages' files that a failed attempt deleted.
    pub fn undo_deletions(self) -> Result<()> {
        let writes_dir = self.writes_dir();
        for path in fs::find(&writes_dir, |_, file_type| marks_deletion(file_type))? {
            fs::remove(&writes_dir.join(path))?;
        }

        for path in fs::find(&writes_dir, |_, file_type| file_type.is_dir())? {
            let dir = writes_dir.join(path);
            if is_opaque(&dir) {
                let remove_mark = || lremovexattr(&dir, OPAQUE_MARK).map_err(std::io::Error::from);
                fs::with_write_access(&dir, || remove_mark().at("change", &dir))?;
            }
        }
        Ok(())
    }

    /// Fills the capture with the package's installed files, as if this build had installed them in
    /// its view.
    pub fn start_from_installed(self, prefix: &Prefix) -> Result<()> {
        let Some(record) = prefix.record(self.package)? else {
            return Ok(());
        };

        let mut paths = Vec::new();
        for entry in record.entries.iter().filter(|e| e.path.is_relative()) {
            copy_without_contents(&prefix.root, &self.writes_dir(), &entry.path)?;
            paths.push(encode_path(&entry.path));
        }
        self.note_installed(paths)
    }

    /// Copies the files that the package wrote itself, but not the files from its stage, into a new
    /// directory.
    pub(super) fn copy_own_writes(self, to: &Path) -> Result<()> {
        let writes_dir = self.writes_dir();
        let from_stage = self.paths_from_stage()?;
        let is_wanted = |path: &Path, file_type: FileType| {
            let is_plain = file_type.is_dir() || file_type.is_file() || file_type.is_symlink();
            is_plain && !from_stage.contains(path)
        };

        fs::mkdirs(to)?;
        for path in fs::find(&writes_dir, is_wanted)? {
            copy_without_contents(&writes_dir, to, &path)?;
        }
        Ok(())
    }

    fn note(self) -> Result<CaptureNote> {
        let loaded = formats::CAPTURE_NOTE.load(&self.store.capture_note(self.package));
        Ok(Stored::classify(loaded)?.present().unwrap_or_default())
    }

    fn change_note(self, change: impl FnOnce(&mut CaptureNote)) -> Result<()> {
        let mut note = self.note()?;
        change(&mut note);
        formats::CAPTURE_NOTE.save(&self.store.capture_note(self.package), &note)
    }
}

/// Whether the file is a whiteout: the character device with which overlayfs marks a deleted file.
pub(super) fn marks_deletion(file_type: FileType) -> bool {
    file_type.is_char_device()
}

/// Whether the directory was removed and created again, and so hides its contents in the lower
/// layers.
pub(super) fn is_opaque(dir: &Path) -> bool {
    let mut value = [0];
    lgetxattr(dir, OPAQUE_MARK, &mut value).is_ok() && value == *b"y"
}

/// Copies one file or link, or makes one directory, if `from` has it.
fn copy_without_contents(from: &Path, to: &Path, path: &Path) -> Result<()> {
    let copy = to.join(path);
    match fs::lstat(&from.join(path)) {
        None => Ok(()),
        Some(meta) if meta.is_dir() => fs::mkdirs(&copy),
        Some(_) => {
            fs::mkdirs_for(&copy)?;
            fs::copy(&from.join(path), &copy, Links::Keep)
        }
    }
}
