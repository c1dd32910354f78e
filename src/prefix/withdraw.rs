//! Takes files out of the prefix, leaving what the user changed and what other packages own.

use super::directory_modes::{DirectoryModeChange, USUAL_DIRECTORY_MODE};
use super::info_index::is_info_index;
use super::merge_state::MergeState;
use super::owners::Owners;
use super::record::{Content, Entry};
use super::records::Prefix;
use super::users_files::ChangedFiles;
use super::{python, write};
use crate::error::PathContext;
use crate::fs;
use anyhow::Result;
use filetime::FileTime;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// A package gives up its claim on some entries: all of them when it is removed, and the entries
/// that its new version lacks when it is upgraded.
pub(super) struct Withdrawal<'a> {
    pub prefix: &'a Prefix,
    pub package: &'a str,
    pub entries: Vec<&'a Entry>,
    /// The paths that an interrupted merge was writing. They are removed even if they differ from
    /// the record.
    pub half_written: &'a HashSet<&'a Path>,
}

/// What becomes of a file that its package gives up.
enum FileFate<'a> {
    /// It is gone already, or it is what another package installed.
    Leave,
    /// The user has changed it.
    KeepChanged,
    /// It covered this entry of another package, which comes back.
    Uncover(&'a Entry),
    Delete,
}

impl Withdrawal<'_> {
    /// Removes the entries. `on_removed` is called with each removed path.
    pub fn run(
        &self,
        state: &mut MergeState,
        on_removed: &mut dyn FnMut(&Path),
    ) -> Result<ChangedFiles> {
        let entries = self.entries.iter().copied();
        let (folders, rest): (Vec<_>, Vec<_>) = entries.partition(|entry| entry.content.is_dir());
        let (indexes, files): (Vec<_>, Vec<_>) =
            rest.into_iter().partition(|entry| is_info_index(entry));

        let mut deleted = Vec::new();
        let mut kept = self.withdraw_files(state, &files, &mut |path| {
            deleted.push(path.to_owned());
            on_removed(path);
        })?;
        for index in indexes {
            self.prefix
                .update_info_index(state, self.package, &index.path, None)?;
        }
        for path in &deleted {
            python::remove_bytecode(path)?;
        }
        self.withdraw_folders(state, folders, on_removed)?;

        kept.retain(|path| fs::lstat(path).is_some());
        Ok(ChangedFiles(kept))
    }

    /// Returns the paths that were kept because the user had changed them.
    fn withdraw_files(
        &self,
        state: &mut MergeState,
        files: &[&Entry],
        on_removed: &mut dyn FnMut(&Path),
    ) -> Result<Vec<PathBuf>> {
        let paths = files.iter().map(|entry| entry.path.as_path()).collect();
        let other_owners = self.prefix.other_owners(state, self.package, &paths)?;

        let mut kept = Vec::new();
        for entry in files {
            let path = self.prefix.root.join(&entry.path);
            if self.is_half_written(entry) {
                fs::remove(&write::incoming_path(&path))?;
            }

            match self.fate_of(entry, &path, &other_owners)? {
                FileFate::Leave => {}
                FileFate::KeepChanged => kept.push(path),
                FileFate::Uncover(covered) => {
                    if other_owners.installed(&entry.path, &entry.content) {
                        self.prefix.keep_covered(entry, &path)?;
                    }
                    state.note_written(&entry.path);
                    self.restore(covered, &path)?;
                }
                FileFate::Delete => {
                    fs::remove(&path)?;
                    on_removed(&path);
                }
            }
        }
        Ok(kept)
    }

    fn fate_of<'a>(
        &self,
        entry: &Entry,
        path: &Path,
        other_owners: &'a Owners,
    ) -> Result<FileFate<'a>> {
        let Some(present) = Content::at(path)? else {
            return Ok(FileFate::Leave);
        };
        let is_others = other_owners.installed(&entry.path, &present);
        let is_ours = present == entry.content || (self.is_half_written(entry) && !is_others);
        if present.is_dir() || (is_others && !is_ours) {
            return Ok(FileFate::Leave);
        }
        if !is_ours {
            return Ok(FileFate::KeepChanged);
        }

        Ok(match self.prefix.topmost(other_owners.of(&entry.path)) {
            Some(owner) if owner.entry.content == present => FileFate::Leave,
            Some(owner) => FileFate::Uncover(&owner.entry),
            None => FileFate::Delete,
        })
    }

    /// Puts back another package's entry at `path`.
    fn restore(&self, covered: &Entry, path: &Path) -> Result<()> {
        let Content::File { sha256, .. } = &covered.content else {
            return write::replace(covered, path, path);
        };

        // A prefix that was adopted has no copies of covered files.
        let copy = self.prefix.store.covered_file(sha256);
        if copy.exists() {
            write::replace(covered, &copy, path)?;
            fs::chmod(path, covered.mode)?;

            // Give it the present time, so that the user's own `make` sees the change.
            let now = FileTime::now();
            filetime::set_symlink_file_times(path, now, now).at("set the time of", path)?;
        }
        Ok(())
    }

    /// Removes the directories that are empty and that no other package owns, the deepest first.
    fn withdraw_folders(
        &self,
        state: &mut MergeState,
        mut folders: Vec<&Entry>,
        on_removed: &mut dyn FnMut(&Path),
    ) -> Result<()> {
        folders.sort_by(|a, b| b.path.cmp(&a.path));
        for folder in folders {
            let index = self.prefix.owner_index(state)?;
            if index.has_owner_besides(self.package, &folder.path) {
                let change = DirectoryModeChange {
                    package: self.package,
                    path: &folder.path,
                    old_mode: folder.mode,
                    new_mode: USUAL_DIRECTORY_MODE,
                };
                change.apply(self.prefix, state)?;
                continue;
            }

            let path = self.prefix.root.join(&folder.path);
            if std::fs::remove_dir(&path).is_ok() {
                on_removed(&path);
            }
        }
        Ok(())
    }

    fn is_half_written(&self, entry: &Entry) -> bool {
        self.half_written.contains(entry.path.as_path())
    }
}
