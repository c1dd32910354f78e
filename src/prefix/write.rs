//! Puts one file, link or directory into the prefix.
//!
//! In each function, `from` is where the bytes of a regular file are.

use super::directory_modes::{OWNER_ACCESS, USUAL_DIRECTORY_MODE};
use super::record::{Content, Entry};
use crate::error::PathContext;
use crate::fs;
use anyhow::Result;
use nix::unistd::{getegid, geteuid};
use std::os::unix::fs::{MetadataExt, lchown, symlink};
use std::path::{Path, PathBuf};

/// Writes `entry` at a free path.
pub(super) fn create(entry: &Entry, from: &Path, path: &Path) -> Result<()> {
    write_as(entry, from, path, path)
}

/// Writes `entry` over what is at `path`. A file is replaced in one move, since a running build may
/// be using it.
pub(super) fn replace(entry: &Entry, from: &Path, path: &Path) -> Result<()> {
    if entry.content.is_dir() {
        if !path.is_dir() {
            fs::remove(path)?;
        }
        return create(entry, from, path);
    }

    let incoming = incoming_path(path);
    fs::remove(&incoming)?;
    write_as(entry, from, &incoming, path)?;
    std::fs::rename(&incoming, path).at("install", path)
}

/// Makes `path` another name of the file at `first`, in one move.
pub(super) fn hard_link(first: &Path, path: &Path) -> Result<()> {
    if fs::lstat(path).is_none() {
        return std::fs::hard_link(first, path).at("install", path);
    }

    let incoming = incoming_path(path);
    fs::remove(&incoming)?;
    std::fs::hard_link(first, &incoming).at("install", path)?;
    std::fs::rename(&incoming, path).at("install", path)
}

/// Where the replacement for `path` is written first. A crash may leave it behind.
pub(super) fn incoming_path(path: &Path) -> PathBuf {
    path.with_file_name(".crossmill-incoming")
}

/// Writes at `path`. An error names `final_path`, which is the path that the user knows.
fn write_as(entry: &Entry, from: &Path, path: &Path, final_path: &Path) -> Result<()> {
    match &entry.content {
        Content::Dir => create_directory(path, entry.mode),
        Content::File { .. } => fs::copy_new_file(from, path).at("install", final_path),
        Content::Link { target } => symlink(target, path).at("install", final_path),
        Content::Fifo => fs::mkfifo(path, entry.mode),
    }
}

/// Gives a directory the owner that a spec gave to the staged directory. A failure is ignored,
/// since it takes root.
pub(super) fn take_owner(staged: &Path, path: &Path) {
    let Some(meta) = fs::lstat(staged).filter(|meta| meta.is_dir()) else {
        return;
    };

    let user = (meta.uid() != geteuid().as_raw()).then_some(meta.uid());
    let group = (meta.gid() != getegid().as_raw()).then_some(meta.gid());
    if user.is_some() || group.is_some() {
        let _ = lchown(path, user, group);
    }
}

fn create_directory(path: &Path, mode: u32) -> Result<()> {
    if path.is_symlink() {
        fs::remove(path)?;
    }
    fs::mkdirs(path)?;
    if mode != USUAL_DIRECTORY_MODE {
        fs::chmod(path, mode | OWNER_ACCESS)?;
    }
    Ok(())
}
