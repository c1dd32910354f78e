//! Keeps a package's source directory in step with the working copy that it is built from.
//!
//! The build runs in a copy, so that nothing is ever written into the developer's directory.

use super::base_dir::FileState;
use super::fingerprinter::Fingerprinter;
use crate::error::PathContext;
use crate::fs::future_times::FutureTimes;
use crate::fs::{self, Links};
use crate::recipe::{Package, Var};
use crate::store::{decode_path, encode_path, formats};
use anyhow::Result;
use filetime::FileTime;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// One package's copy of its working copy.
pub struct WorkingCopy<'a> {
    fingerprinter: &'a Fingerprinter<'a>,
    package: &'a Package,
    /// The digest of each file as it is now.
    today: BTreeMap<PathBuf, String>,
}

/// What was last copied, by the encoded paths.
type CopiedFiles = BTreeMap<String, CopiedFile>;

#[derive(Serialize, Deserialize)]
struct CopiedFile {
    digest: String,
    /// The state of the copy, right after it was made.
    state: FileState,
}

/// How the working copy differs from what was last copied. The paths are relative to it.
pub struct PendingChanges {
    pub written: Vec<PathBuf>,
    /// A file that forces a build from clean: it is gone, has another type, or the build has
    /// changed its copy. No build tool would handle that.
    pub obstacle: Option<PathBuf>,
    copied: CopiedFiles,
}

impl<'a> WorkingCopy<'a> {
    pub fn read(fingerprinter: &'a Fingerprinter<'a>, package: &'a Package) -> Result<Self> {
        let dir = package.vars.path(Var::WORKING_COPY);
        Ok(Self {
            today: fingerprinter
                .digests
                .of_working_copy(&dir, &fingerprinter.tree.settings)?,
            fingerprinter,
            package,
        })
    }

    /// Fills the source directory. The files keep their times, which autotools' makefiles compare.
    pub fn copy_all(&self) -> Result<()> {
        let source_dir = self.package.vars.source_dir();
        fs::mkdirs(&source_dir)?;
        for path in self.today.keys() {
            self.copy(path)?;
        }
        FutureTimes::correct_below(&source_dir)?;
        self.save(CopiedFiles::new(), self.today.keys())
    }

    pub fn pending_changes(&self) -> PendingChanges {
        let stored = formats::WORKING_COPY.load::<CopiedFiles>(&self.list_path());
        let Ok(Some(copied)) = stored else {
            return PendingChanges {
                written: Vec::new(),
                obstacle: Some(PathBuf::new()),
                copied: CopiedFiles::new(),
            };
        };

        let mut gone = copied.keys().map(|path| decode_path(path));
        let mut obstacle = gone.find(|path| !self.today.contains_key(path));
        let mut written = Vec::new();
        for (path, digest) in &self.today {
            let before = copied.get(&encode_path(path));
            if before.is_none_or(|before| before.digest != *digest) {
                written.push(path.clone());
                obstacle = obstacle.or((!self.can_replace(path, before)).then(|| path.clone()));
            }
        }
        PendingChanges {
            written,
            obstacle,
            copied,
        }
    }

    /// Copies the changed files. Each gets the present time, so that make also notices an older
    /// version that has come back.
    pub fn copy_changes(&self, changes: PendingChanges) -> Result<()> {
        if changes.written.is_empty() {
            return Ok(());
        }

        // Remove the list first, so that after a kill no file counts as copied.
        fs::remove(&self.list_path())?;
        let now = FileTime::now();
        for path in &changes.written {
            let copy = self.copy(path)?;
            filetime::set_symlink_file_times(&copy, now, now).at("set the time of", &copy)?;
        }
        self.save(changes.copied, changes.written.iter())
    }

    /// Whether the copy is as it was made, or is missing for a new file.
    fn can_replace(&self, path: &Path, before: Option<&CopiedFile>) -> bool {
        let original = fs::lstat(&self.package.vars.path(Var::WORKING_COPY).join(path));
        let is_dir = original.is_some_and(|meta| meta.is_dir());
        let copy = FileState::at(&self.package.vars.source_dir().join(path));

        match (before, copy) {
            (Some(before), Some(now)) => {
                !is_dir && !now.is_dir() && !now.is_rewritten_since(&before.state)
            }
            (None, Some(now)) => is_dir && now.is_dir(),
            (before, None) => before.is_none(),
        }
    }

    /// Copies one entry, and returns the copy's path.
    fn copy(&self, path: &Path) -> Result<PathBuf> {
        let original = self.package.vars.path(Var::WORKING_COPY).join(path);
        let copy = self.package.vars.source_dir().join(path);
        if fs::is_real_dir(&original) {
            fs::mkdirs(&copy)?;
        } else {
            fs::remove(&copy)?;
            fs::copy(&original, &copy, Links::Keep)?;
        }
        Ok(copy)
    }

    fn save<'p>(
        &self,
        mut copied: CopiedFiles,
        new: impl Iterator<Item = &'p PathBuf>,
    ) -> Result<()> {
        let source_dir = self.package.vars.source_dir();
        for path in new {
            if let Some(state) = FileState::at(&source_dir.join(path)) {
                let file = CopiedFile {
                    digest: self.today[path].clone(),
                    state,
                };
                copied.insert(encode_path(path), file);
            }
        }
        formats::WORKING_COPY.save(&self.list_path(), &copied)
    }

    fn list_path(&self) -> PathBuf {
        let store = &self.fingerprinter.tree.settings.store;
        store.copied_working_files(self.package.vars.base_dir())
    }
}
