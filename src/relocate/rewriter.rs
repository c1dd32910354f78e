//! Gives files new content and links new targets. Hard links, owners, modes and times stay.
//!
//! A file is replaced whole, so an interruption leaves none half written.

use crate::error::PathContext;
use crate::fs::{self, LazyContent};
use crate::stop;
use anyhow::Result;
use filetime::FileTime;
use indexmap::IndexMap;
use std::fs::Metadata;
use std::os::unix::fs::{MetadataExt, fchown, lchown};
use std::path::{Path, PathBuf};

/// Asks `change` for the new content of each of the regular `files`, which are relative to `root`.
/// `None` leaves a file alone. Hard links are separated only if their names get different contents.
pub fn rewrite(
    root: &Path,
    files: Vec<PathBuf>,
    mut change: impl FnMut(&Path) -> Result<Option<LazyContent>>,
) -> Result<()> {
    for (_, names) in names_by_file(root, files)? {
        stop::checkpoint()?;

        let mut by_content: Vec<(LazyContent, Vec<PathBuf>)> = Vec::new();
        for name in names {
            let Some(content) = change(&name)? else {
                continue;
            };
            let mut known = by_content.iter_mut();
            match known.find(|(other, _)| other.is_changed_like(&content)) {
                Some((_, sharers)) => sharers.push(name),
                None => by_content.push((content, vec![name])),
            }
        }
        for (content, names) in by_content {
            replace_content(root, &names, &content)?;
        }
    }
    Ok(())
}

/// Groups the paths that are hard links to one file.
pub fn names_by_file(root: &Path, files: Vec<PathBuf>) -> Result<Vec<(Metadata, Vec<PathBuf>)>> {
    let mut by_inode: IndexMap<u64, (Metadata, Vec<PathBuf>)> = IndexMap::new();
    for file in files {
        let path = root.join(&file);
        let meta = path.symlink_metadata().at("read", &path)?;
        let (_, names) = by_inode.entry(meta.ino()).or_insert((meta, Vec::new()));
        names.push(file);
    }
    Ok(by_inode.into_values().collect())
}

/// Gives `content` to the file that has these names below `root`.
pub fn replace_content(root: &Path, names: &[PathBuf], content: &LazyContent) -> Result<()> {
    let Some((first, others)) = names.split_first() else {
        return Ok(());
    };
    let path = root.join(first);
    let meta = path.symlink_metadata().at("read", &path)?;

    fs::with_write_access(fs::directory_of(&path), || {
        fs::replace_with(&path, |file| {
            content.write_to(file)?;
            // A failure is ignored: only root can change an owner, and only root's builds stage
            // other users' files.
            let _ = fchown(&*file, Some(meta.uid()), Some(meta.gid()));
            file.set_permissions(meta.permissions())?;
            Ok(file.set_modified(meta.modified()?)?)
        })
    })?;

    for name in others {
        let other = root.join(name);
        let incoming = other.with_file_name(".crossmill-link");
        fs::with_write_access(fs::directory_of(&other), || {
            std::fs::hard_link(&path, &incoming).at("write", &other)?;
            fs::rename(&incoming, &other)
        })?;
    }
    Ok(())
}

/// Makes the symbolic link at `path` lead to `target`.
pub fn replace_link(path: &Path, target: &Path) -> Result<()> {
    if path.read_link().at("read", path)?.as_os_str() == target {
        return Ok(());
    }

    let meta = path.symlink_metadata().at("read", path)?;
    fs::with_write_access(fs::directory_of(path), || fs::symlink(target, path))?;
    let _ = lchown(path, Some(meta.uid()), Some(meta.gid()));

    let time = FileTime::from_last_modification_time(&meta);
    filetime::set_symlink_file_times(path, time, time).at("set the time of", path)
}
