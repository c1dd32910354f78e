//! The list of everything below a base directory at one moment.

use crate::error::PathContext;
use crate::{fs, time};
use anyhow::Result;
use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexMap;
use nix::sys::stat::SFlag;
use rustix::fs::{AtFlags, Stat, lstat, statat};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::path::{Path, PathBuf};

/// The mode bits that a directory's owner needs in order to list it.
const OWNER_CAN_LIST: u32 = 0o500;
const OWNER_CAN_EXECUTE: u32 = 0o100;

#[derive(Default)]
pub struct Manifest {
    /// When the scan began, on the file clock.
    pub taken_at: i64,
    /// The entries, by their paths relative to the base directory. They are sorted, so parents come
    /// before their children.
    pub files: IndexMap<PathBuf, FileState, RandomState>,
}

/// A file, link or directory. The times are in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileState {
    /// The mode, including the type bits.
    pub mode: u32,
    pub size: u64,
    pub modified: i64,
    pub changed: i64,
}

impl FileState {
    /// What is at `path` itself, without following a link.
    pub fn at(path: &Path) -> Option<Self> {
        lstat(path).ok().as_ref().map(Self::of)
    }

    fn of(stat: &Stat) -> Self {
        Self {
            mode: stat.st_mode,
            size: stat.st_size as u64,
            modified: time::nanos(stat.st_mtime as _, stat.st_mtime_nsec as _),
            changed: time::nanos(stat.st_ctime as _, stat.st_ctime_nsec as _),
        }
    }

    pub fn is_dir(&self) -> bool {
        self.file_type() == SFlag::S_IFDIR
    }

    pub fn is_file(&self) -> bool {
        self.file_type() == SFlag::S_IFREG
    }

    pub fn is_link(&self) -> bool {
        self.file_type() == SFlag::S_IFLNK
    }

    pub fn is_closed_dir(&self) -> bool {
        self.is_dir() && self.mode & OWNER_CAN_LIST != OWNER_CAN_LIST
    }

    /// Whether it has been written, or has another type or execute bit. Copying a directory with
    /// its times, or giving it another owner, makes no such difference.
    pub fn is_rewritten_since(&self, earlier: &Self) -> bool {
        let essence = |it: &Self| {
            (
                it.file_type(),
                it.mode & OWNER_CAN_EXECUTE,
                it.size,
                it.modified,
            )
        };
        essence(self) != essence(earlier)
    }

    fn file_type(&self) -> SFlag {
        SFlag::from_bits_truncate(self.mode) & SFlag::S_IFMT
    }
}

impl Manifest {
    /// Looks at every file. A directory that has not changed since `earlier` is not read again.
    pub fn scan(base_dir: &Path, earlier: &Self) -> Result<Self> {
        let mut known_entries: HashMap<&Path, Vec<PathBuf>> = HashMap::default();
        for path in earlier.files.keys() {
            let parent = path.parent().unwrap_or(path);
            known_entries.entry(parent).or_default().push(path.clone());
        }

        let mut manifest = Self {
            taken_at: time::file_clock(),
            files: IndexMap::with_capacity_and_hasher(earlier.files.len(), RandomState::default()),
        };
        // A stack of paths. Entries are pushed in reverse, so that they are visited in sorted order.
        let mut to_visit = entries_of(base_dir, Path::new(""))?;
        to_visit.reverse();
        if to_visit.is_empty() {
            return Ok(manifest);
        }

        // The paths are looked up from the open directory, since the kernel walks a whole path anew
        // for each file.
        let open_dir = File::open(base_dir).at("read", base_dir)?;
        while let Some(path) = to_visit.pop() {
            let Ok(stat) = statat(&open_dir, &path, AtFlags::SYMLINK_NOFOLLOW) else {
                continue;
            };
            let state = FileState::of(&stat);

            if state.is_dir() && !state.is_closed_dir() {
                // Trust the directory's time only if it is older than the earlier scan. A second
                // change within one clock tick would not show.
                let had_settled = state.changed < earlier.taken_at;
                let entries = if had_settled && earlier.files.get(&path) == Some(&state) {
                    known_entries.remove(path.as_path()).unwrap_or_default()
                } else {
                    entries_of(base_dir, &path)?
                };
                to_visit.extend(entries.into_iter().rev());
            }
            manifest.files.insert(path, state);
        }
        Ok(manifest)
    }

    /// The files and links that are new, or rewritten since `earlier`.
    pub fn written_since<'a>(
        &'a self,
        earlier: &'a Self,
    ) -> impl Iterator<Item = (&'a PathBuf, &'a FileState)> {
        self.files.iter().filter(|(path, state)| {
            let before = earlier.files.get(*path);
            !state.is_dir() && before.is_none_or(|before| state.is_rewritten_since(before))
        })
    }

    /// The entries of `earlier` that this manifest lacks.
    pub fn removed_since<'a>(
        &'a self,
        earlier: &'a Self,
    ) -> impl Iterator<Item = (&'a PathBuf, &'a FileState)> {
        let files = earlier.files.iter();
        files.filter(|(path, _)| !self.files.contains_key(*path))
    }
}

/// The sorted entries of a directory below `base_dir`.
fn entries_of(base_dir: &Path, dir: &Path) -> Result<Vec<PathBuf>> {
    let names = fs::sorted_names(&base_dir.join(dir))?;
    Ok(names.iter().map(|name| dir.join(name)).collect())
}

#[cfg(test)]
mod tests {
    use super::Manifest;
    use crate::{fs, time};
    use std::path::PathBuf;

    fn paths<'a, T>(files: impl Iterator<Item = (&'a PathBuf, T)>) -> Vec<&'a str> {
        files.map(|(path, _)| path.to_str().unwrap()).collect()
    }

    #[test]
    fn a_second_scan_sees_every_edit_even_in_an_unchanged_directory() {
        let dir = tempfile::tempdir().unwrap();
        let path = |name: &str| dir.path().join(name);
        for name in [
            "quiet/edited",
            "quiet/private",
            "quiet/script",
            "busy/removed",
        ] {
            fs::write_atomic(&path(name), "").unwrap();
        }
        // Only a directory that is older than the first scan is not read again.
        time::wait_for_file_clock(time::file_clock() + 1);
        let before = Manifest::scan(dir.path(), &Manifest::default()).unwrap();

        std::fs::write(path("quiet/edited"), "new").unwrap();
        fs::chmod(&path("quiet/private"), 0o600).unwrap();
        fs::chmod(&path("quiet/script"), 0o755).unwrap();
        std::fs::rename(path("busy/removed"), path("busy/added")).unwrap();
        let after = Manifest::scan(dir.path(), &before).unwrap();

        let written = ["busy/added", "quiet/edited", "quiet/script"];
        assert_eq!(paths(after.written_since(&before)), written);
        assert_eq!(paths(after.removed_since(&before)), ["busy/removed"]);
    }
}
