//! Finds out whether staged files can serve a user with other paths, and rewrites them for one.
//!
//! A path can be replaced in a link, and in a text that spells it plainly. Anywhere else it binds
//! the files to the directory that they were built with.

use super::traces::{self, TraceSearch};
use crate::error::PathContext;
use crate::fs::{self, Descent};
use crate::recipe::{LocalDir, LocalDirs};
use crate::stop;
use anyhow::Result;
use filetime::FileTime;
use std::collections::{BTreeMap, HashSet};
use std::ffi::OsStr;
use std::fs::Metadata;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

const OWNER_MAY_READ_AND_WRITE: u32 = 0o600;
const PERMISSION_BITS: u32 = 0o7777;

/// The directories that files are bound to, each with the first file that binds them.
pub type Bindings = BTreeMap<LocalDir, String>;

pub fn find_bindings(stages: &[PathBuf], dirs: &LocalDirs) -> Result<Bindings> {
    let search = TraceSearch::new(dirs);
    let mut bindings = Bindings::new();

    for stage in stages {
        fs::walk_metadata(stage, |relative, meta| {
            stop::checkpoint()?;
            let path = stage.join(relative);

            let name = Path::new("/").join(relative);
            let mut bound = search.in_name(name.as_os_str().as_bytes());
            if meta.is_symlink() {
                let target = path.read_link().at("read", &path)?;
                bound.extend(search.left_after_rewriting(target.as_os_str().as_bytes()));
            } else if meta.is_file() {
                bound.extend(search.in_file(&fs::read(&path)?));
            }

            for dir in bound {
                let file = || relative.to_string_lossy().into_owned();
                bindings.entry(dir).or_insert_with(file);
            }
            Ok(Descent::Enter)
        })?;
    }
    Ok(bindings)
}

/// Rewrites the texts and links below `root`. Their times, modes and hard links stay.
pub fn relocate(root: &Path, old: &LocalDirs, new: &LocalDirs) -> Result<()> {
    if old == new {
        return Ok(());
    }

    let mut seen_inodes = HashSet::new();
    fs::walk_metadata(root, |relative, meta| {
        stop::checkpoint()?;
        let path = root.join(relative);
        if meta.is_symlink() {
            relocate_link(&path, meta, old, new)?;
        } else if meta.is_file() && seen_inodes.insert(meta.ino()) {
            relocate_text(&path, meta, old, new)?;
        }
        Ok(Descent::Enter)
    })
}

fn relocate_link(path: &Path, meta: &Metadata, old: &LocalDirs, new: &LocalDirs) -> Result<()> {
    let target = path.read_link().at("read", path)?;
    let new_target = old.moved_to(new, target.as_os_str().as_bytes());
    if new_target == target.as_os_str().as_bytes() {
        return Ok(());
    }

    fs::symlink(Path::new(OsStr::from_bytes(&new_target)), path)?;
    std::os::unix::fs::lchown(path, Some(meta.uid()), Some(meta.gid())).at("write", path)?;
    restore_times(path, meta)
}

fn relocate_text(path: &Path, meta: &Metadata, old: &LocalDirs, new: &LocalDirs) -> Result<()> {
    let Some(text) = traces::read_text(path)? else {
        return Ok(());
    };
    let new_text = old.moved_to(new, &text);
    if new_text == text {
        return Ok(());
    }

    fs::chmod(path, OWNER_MAY_READ_AND_WRITE)?;
    fs::write(path, new_text)?;
    fs::chmod(path, meta.mode() & PERMISSION_BITS)?;
    restore_times(path, meta)
}

fn restore_times(path: &Path, meta: &Metadata) -> Result<()> {
    let time = FileTime::from_last_modification_time(meta);
    filetime::set_symlink_file_times(path, time, time).at("set the time of", path)
}
