//! Copies files and trees with their modes and times.

use super::directory::{mkdirs, sorted_names};
use super::metadata::{chmod, is_real_dir};
use super::paths::normalize;
use super::remove::remove;
use super::special::{mkfifo, symlink};
use crate::error::PathContext;
use anyhow::{Result, bail};
use filetime::FileTime;
use nix::unistd::{getegid, geteuid};
use std::fs::{File, Metadata};
use std::io::{self, Read, Write};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, fchown};
use std::path::Path;
use std::sync::LazyLock;

/// The size below which reading and writing is quicker than a copy by the kernel. That matters when
/// a package installs 100,000 files.
const SMALL_FILE_BYTES: u64 = 16 << 10;

/// What a copy does with symbolic links.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Links {
    Keep,
    Follow,
}

/// Copies a file, link or tree to exactly `to`, merging into directories that exist.
pub fn copy(from: &Path, to: &Path, links: Links) -> Result<()> {
    let meta = match links {
        Links::Keep => std::fs::symlink_metadata(from).at("read", from)?,
        Links::Follow => std::fs::metadata(from).at("read", from)?,
    };
    if is_same_file(&meta, to) {
        bail!("{} and {} are the same file", from.display(), to.display());
    }

    if meta.is_dir() {
        copy_directory(from, to, &meta, links)
    } else {
        copy_non_directory(from, to, &meta)
    }
}

/// Copies a regular file with its mode and time to a path where nothing is.
pub fn copy_new_file(from: &Path, to: &Path) -> io::Result<()> {
    let mut original = File::open(from)?;
    let meta = original.metadata()?;
    let mut options = File::options();
    options.write(true).create_new(true);
    let mut copy = options.mode(meta.mode() & 0o777).open(to)?;

    if meta.len() < SMALL_FILE_BYTES {
        let mut bytes = Vec::with_capacity(meta.len() as usize);
        original.take(meta.len()).read_to_end(&mut bytes)?;
        copy.write_all(&bytes)?;
    } else {
        io::copy(&mut original, &mut copy)?;
    }

    if !is_ours(&meta) {
        // As with `cp -p`, only a privileged user keeps other people's ownership.
        let _ = fchown(&copy, Some(meta.uid()), Some(meta.gid()));
    }
    if copy.metadata()?.permissions() != meta.permissions() {
        copy.set_permissions(meta.permissions())?;
    }
    copy.set_modified(meta.modified()?)
}

fn copy_directory(from: &Path, to: &Path, meta: &Metadata, links: Links) -> Result<()> {
    if normalize(to).starts_with(normalize(from)) {
        bail!("cannot copy {} into itself", from.display());
    }

    let names = sorted_names(from)?;
    let is_new = !to.is_dir();
    mkdirs(to)?;
    for name in names {
        copy(&from.join(&name), &to.join(&name), links)?;
    }

    if is_new {
        chmod(to, (meta.mode() & 0o7777) | 0o700)?;
        let modified = FileTime::from_last_modification_time(meta);
        filetime::set_file_mtime(to, modified).at("set the time of", to)?;
    }
    Ok(())
}

fn copy_non_directory(from: &Path, to: &Path, meta: &Metadata) -> Result<()> {
    if is_real_dir(to) {
        bail!("cannot replace the directory {} with a file", to.display());
    }
    remove(to)?;

    if meta.is_symlink() {
        let target = std::fs::read_link(from).at("read", from)?;
        symlink(&target, to)
    } else if meta.file_type().is_fifo() {
        mkfifo(to, meta.mode())
    } else if meta.is_file() {
        copy_new_file(from, to).at(&format!("copy {} to", from.display()), to)
    } else {
        bail!("cannot copy the special file {}", from.display())
    }
}

/// Whether `path` is the original file. A symbolic link to it does not count, since a link can be
/// replaced without harm.
fn is_same_file(original: &Metadata, path: &Path) -> bool {
    let Ok(other) = std::fs::metadata(path) else {
        return false;
    };
    other.dev() == original.dev() && other.ino() == original.ino() && !path.is_symlink()
}

/// Whether the file has the user and group that our new files get.
fn is_ours(meta: &Metadata) -> bool {
    static USER: LazyLock<u32> = LazyLock::new(|| geteuid().as_raw());
    static GROUP: LazyLock<u32> = LazyLock::new(|| getegid().as_raw());

    meta.uid() == *USER && meta.gid() == *GROUP
}
