//! Restores a source to its state before a patch.
//!
//! `patch` moves each file that it changes into [`BACKUP_DIR`], with its mode and time. But the
//! backup of a created file is empty, like the backup of an empty file. And `patch` keeps no note
//! of the directories that it creates or removes. So the patch's paths are examined beforehand.

use crate::error::PathContext;
use crate::fs;
use anyhow::Result;
use filetime::FileTime;
use std::collections::BTreeMap;
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Where, in the source, `patch` keeps each file as it was.
pub const BACKUP_DIR: &str = ".crossmill-unpatched";

/// The state that is needed to undo one patch.
pub struct SourceBackup<'a> {
    folder: &'a Path,
    /// The paths that the patch names and their parents, each with its metadata before the patch.
    before: BTreeMap<PathBuf, Option<Metadata>>,
}

impl<'a> SourceBackup<'a> {
    /// Notes the state of `paths`, which are relative to `folder`.
    pub fn prepare(folder: &'a Path, paths: Vec<PathBuf>) -> Result<Self> {
        fs::remove(&folder.join(BACKUP_DIR))?;

        let real_folder = fs::resolve(folder);
        let mut before = BTreeMap::new();
        for relative in paths.iter().flat_map(|path| path.ancestors()) {
            if before.contains_key(relative) {
                continue;
            }

            // Skip paths that lead out of the source. `patch` does not follow such links, so the
            // undoing must not either.
            let path = folder.join(relative);
            if fs::resolve_parent(&path).starts_with(&real_folder) {
                before.insert(relative.to_owned(), fs::lstat(&path));
            }
        }
        before.insert(PathBuf::new(), folder.metadata().ok());
        Ok(Self { folder, before })
    }

    /// Deletes the backup, and so keeps the patch's changes.
    pub fn discard(&self) -> Result<()> {
        fs::remove(&self.folder.join(BACKUP_DIR))
    }

    pub fn restore(&self) -> Result<()> {
        self.restore_files()?;
        self.discard()?;
        self.restore_directories_and_times()
    }

    fn restore_files(&self) -> Result<()> {
        let backups = self.folder.join(BACKUP_DIR);
        for file in fs::find(&backups, |_, kind| !kind.is_dir())? {
            let backup = backups.join(&file);
            let patched = self.folder.join(&file);

            let existed = match self.before.get(&file) {
                Some(meta) => meta.is_some(),
                None => fs::lstat(&backup).is_some_and(|meta| meta.len() > 0),
            };
            if existed {
                fs::merge_move(&backup, &patched)?;
            } else {
                fs::remove(&patched)?;
            }
        }
        Ok(())
    }

    /// Restores directories and file times. Children come first, so that a new directory is empty
    /// when it is removed. Times need restoring since the backup of a wholly rejected file is a
    /// copy with a new time.
    fn restore_directories_and_times(&self) -> Result<()> {
        for (relative, meta) in self.before.iter().rev() {
            let path = self.folder.join(relative);
            let Some(meta) = meta else {
                // A failure is ignored: most of these paths are not directories, or were never
                // created.
                let _ = std::fs::remove_dir(&path);
                continue;
            };

            if meta.is_dir() {
                fs::mkdirs(&path)?;
                fs::chmod(&path, meta.mode() & 0o7777)?;
            }
            let accessed = FileTime::from_last_access_time(meta);
            let modified = FileTime::from_last_modification_time(meta);
            filetime::set_symlink_file_times(&path, accessed, modified)
                .at("set the time of", &path)?;
        }
        Ok(())
    }
}
