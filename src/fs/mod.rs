//! File operations that the standard library leaves to its callers.

pub mod lock;
pub mod scratch;
mod walk;

pub use self::walk::{Descent, find, walk_file_types, walk_metadata};
#[allow(deprecated)]
pub use self::walk::{walk, walk_names};

use crate::error::PathContext;
use anyhow::{Result, bail};
use filetime::FileTime;
use std::ffi::OsString;
use std::fs::{File, Metadata, Permissions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Component, Path, PathBuf};

/// What is at `path` itself, without following a link.
pub fn lstat(path: &Path) -> Option<Metadata> {
    std::fs::symlink_metadata(path).ok()
}

pub fn mkdirs(path: &Path) -> Result<()> {
    std::fs::create_dir_all(path).at("create", path)
}

pub fn mkdirs_for(file: &Path) -> Result<()> {
    file.parent().map_or(Ok(()), mkdirs)
}

pub fn chmod(path: &Path, mode: u32) -> Result<()> {
    std::fs::set_permissions(path, Permissions::from_mode(mode)).at("change the mode of", path)
}

pub fn is_executable(path: &Path) -> bool {
    std::fs::metadata(path).is_ok_and(|meta| meta.is_file() && meta.mode() & 0o111 != 0)
}

/// Only a regular file: a pipe or a device might never end.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    let file = File::options()
        .read(true)
        .custom_flags(nix::libc::O_NONBLOCK)
        .open(path)
        .at("read", path)?;
    let meta = file.metadata().at("read", path)?;
    if !meta.is_file() {
        bail!("cannot read {}: it is not a regular file", path.display());
    }
    let mut bytes = Vec::with_capacity(meta.len() as usize);
    file.take(meta.len())
        .read_to_end(&mut bytes)
        .at("read", path)?;
    Ok(bytes)
}

pub fn write(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    match std::fs::write(path, &content) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            mkdirs_for(path)?;
            std::fs::write(path, content).at("write", path)
        }
        result => result.at("write", path),
    }
}

pub fn write_script(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    replace_with(path, |file| {
        file.set_permissions(Permissions::from_mode(0o755))?;
        Ok(file.write_all(content.as_ref())?)
    })
}

/// Lets `fill` write a file that takes the place of `path` whole, or not at all.
pub fn replace_with(path: &Path, fill: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
    let folder = path
        .parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    let create = || {
        tempfile::Builder::new()
            .prefix(".crossmill-")
            .permissions(Permissions::from_mode(0o644))
            .tempfile_in(folder)
    };
    let mut file = create()
        .or_else(|_| std::fs::create_dir_all(folder).and_then(|()| create()))
        .at("write", path)?;
    fill(file.as_file_mut()).at("write", path)?;
    file.persist(path)
        .map(drop)
        .map_err(|error| error.error)
        .at("write", path)
}

pub fn write_atomic(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    replace_with(path, |file| Ok(file.write_all(content.as_ref())?))
}

/// Removes a file, link or tree. A missing one is fine, and read-only directories are no obstacle.
pub fn remove(path: &Path) -> Result<()> {
    let Some(meta) = lstat(path) else {
        return Ok(());
    };
    if !meta.is_dir() {
        return std::fs::remove_file(path).at("remove", path);
    }
    if std::fs::remove_dir_all(path).is_ok() {
        return Ok(());
    }
    make_writable(path);
    std::fs::remove_dir_all(path).at("remove", path)
}

/// As [`remove`], but an interruption leaves nothing at `path` that could pass for the whole.
pub fn remove_whole(path: &Path) -> Result<()> {
    let aside = with_suffix(&normalize(path), ".removing");
    remove(&aside)?;
    if lstat(path).is_some() {
        rename(path, &aside).and_then(|()| remove(&aside))
    } else {
        Ok(())
    }
}

fn make_writable(folder: &Path) {
    // Failures show when the removal is tried again.
    let _ = chmod(folder, 0o700);
    for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            make_writable(&entry.path());
        }
    }
}

/// Empties `folder`, but leaves the directories that lead to `keep`: a shell may be sitting there.
pub fn empty_dir(folder: &Path, keep: &Path) -> Result<()> {
    for child in list(folder)? {
        if keep.starts_with(&child) && lstat(&child).is_some_and(|meta| meta.is_dir()) {
            empty_dir(&child, keep)?;
        } else {
            remove(&child)?;
        }
    }
    Ok(())
}

/// The sorted entries of `folder`; none if it is missing.
pub fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    Ok(sorted_names(folder)?
        .into_iter()
        .map(|name| folder.join(name))
        .collect())
}

/// As [`list`], with only the last part of each path.
pub fn names(folder: &Path) -> Result<Vec<String>> {
    let as_text = |name: OsString| {
        name.into_string()
            .unwrap_or_else(|odd| odd.to_string_lossy().into_owned())
    };
    Ok(sorted_names(folder)?.into_iter().map(as_text).collect())
}

fn sorted_names(folder: &Path) -> Result<Vec<OsString>> {
    let entries = match std::fs::read_dir(folder) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Ok(Vec::new());
        }
        entries => entries.at("list", folder)?,
    };
    let mut names = entries
        .map(|entry| Ok(entry?.file_name()))
        .collect::<io::Result<Vec<_>>>()
        .at("list", folder)?;
    names.sort_unstable();
    Ok(names)
}

pub fn has_entries(folder: &Path) -> bool {
    std::fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_some())
}

pub fn file_name(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

/// Makes `path` a link to `target`, in place of whatever is there.
pub fn symlink(target: &Path, path: &Path) -> Result<()> {
    let link = || std::os::unix::fs::symlink(target, path);
    if link().is_ok() {
        return Ok(());
    }
    remove(path)?;
    mkdirs_for(path)?;
    link().at("create the link", path)
}

/// Below this size, having the kernel copy takes longer than reading and writing.
const SMALL_FILE: u64 = 16 << 10;

/// Copies a regular file with its mode and time to a path where nothing is.
pub fn copy_new_file(from: &Path, to: &Path) -> io::Result<()> {
    let mut source = File::open(from)?;
    let meta = source.metadata()?;
    let mut copy = File::create_new(to)?;
    if meta.len() < SMALL_FILE {
        let mut bytes = Vec::with_capacity(meta.len() as usize + 1);
        // Without `take`, the file is asked for its size again.
        source.take(u64::MAX).read_to_end(&mut bytes)?;
        copy.write_all(&bytes)?;
    } else {
        io::copy(&mut source, &mut copy)?;
    }
    if (meta.uid(), meta.gid()) != *PROCESS_OWNER {
        // As with `cp -p`, only a privileged user keeps other people's ownership.
        let _ = std::os::unix::fs::fchown(&copy, Some(meta.uid()), Some(meta.gid()));
    }
    copy.set_permissions(meta.permissions())?;
    copy.set_modified(meta.modified()?)
}

static PROCESS_OWNER: std::sync::LazyLock<(u32, u32)> = std::sync::LazyLock::new(|| {
    (
        nix::unistd::geteuid().as_raw(),
        nix::unistd::getegid().as_raw(),
    )
});

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Links {
    Keep,
    Follow,
}

/// Copies a file, link or tree to exactly `to`, merging into directories that exist.
pub fn copy(from: &Path, to: &Path, links: Links) -> Result<()> {
    let meta = match links {
        Links::Keep => std::fs::symlink_metadata(from),
        Links::Follow => std::fs::metadata(from),
    }
    .at("read", from)?;
    if std::fs::metadata(to)
        .is_ok_and(|there| (there.dev(), there.ino()) == (meta.dev(), meta.ino()))
        && !to.is_symlink()
    {
        bail!("{} and {} are the same file", from.display(), to.display());
    }
    if meta.is_dir() {
        if normalize(to).starts_with(normalize(from)) {
            bail!("cannot copy {} into itself", from.display());
        }
        let children = list(from)?;
        let created = !to.is_dir();
        mkdirs(to)?;
        for child in children {
            copy(
                &child,
                &to.join(child.file_name().unwrap_or_default()),
                links,
            )?;
        }
        if created {
            chmod(to, meta.mode() & 0o7777 | 0o700)?;
            filetime::set_file_mtime(to, FileTime::from_last_modification_time(&meta))
                .at("set the time of", to)?;
        }
        return Ok(());
    }
    if lstat(to).is_some_and(|there| there.is_dir()) {
        bail!("cannot replace the directory {} with a file", to.display());
    }
    remove(to)?;
    if meta.is_symlink() {
        symlink(&std::fs::read_link(from).at("read", from)?, to)
    } else if meta.file_type().is_fifo() {
        mkfifo(to, meta.mode())
    } else if meta.is_file() {
        copy_new_file(from, to).at(&format!("copy {} to", from.display()), to)
    } else {
        bail!("cannot copy the special file {}", from.display())
    }
}

pub fn mkfifo(path: &Path, mode: u32) -> Result<()> {
    nix::unistd::mkfifo(path, nix::sys::stat::Mode::from_bits_truncate(mode & 0o777))
        .at("create", path)
}

/// Renames, across file systems too.
pub fn rename(from: &Path, to: &Path) -> Result<()> {
    match std::fs::rename(from, to) {
        Err(error) if error.kind() == ErrorKind::CrossesDevices => {
            copy(from, to, Links::Keep)?;
            remove(from)
        }
        result => result.at(&format!("move {} to", from.display()), to),
    }
}

/// Moves `from` to `to`; where both are directories, entry by entry.
pub fn merge_move(from: &Path, to: &Path) -> Result<()> {
    let is_dir = |path| lstat(path).is_some_and(|meta| meta.is_dir());
    if !(is_dir(to) && is_dir(from)) {
        remove(to)?;
        mkdirs_for(to)?;
        return rename(from, to);
    }
    for child in list(from)? {
        merge_move(&child, &to.join(child.file_name().unwrap_or_default()))?;
    }
    Ok(())
}

/// Resolves `.` and `..` without asking the file system.
pub fn normalize(path: &Path) -> PathBuf {
    let mut out = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if out.file_name().is_some() => drop(out.pop()),
            Component::ParentDir if out.has_root() => {}
            other => out.push(other),
        }
    }
    out
}

/// Resolves the links in as much of `path` as exists.
pub fn resolve(path: &Path) -> PathBuf {
    for existing in path.ancestors() {
        if let Ok(real) = std::fs::canonicalize(existing) {
            return normalize(&real.join(path.strip_prefix(existing).unwrap_or(path)));
        }
    }
    normalize(path)
}

/// As [`resolve`], but the last component stays as it is even if it is a link.
pub fn resolve_parent(path: &Path) -> PathBuf {
    match (path.parent(), path.file_name()) {
        (Some(parent), Some(name)) => resolve(parent).join(name),
        _ => resolve(path),
    }
}

/// Fails unless `path`, with links resolved, lies strictly below `owner`. Guards deletions.
pub fn ensure_below(path: &Path, owner: &Path) -> Result<()> {
    let (real, real_owner) = (resolve(path), resolve(owner));
    if real == real_owner || !real.starts_with(&real_owner) {
        bail!(
            "refusing to clean {}: it is not inside {}",
            path.display(),
            owner.display()
        );
    }
    Ok(())
}

/// `path` with `suffix` added to its last component.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut text = path.as_os_str().to_owned();
    text.push(suffix);
    text.into()
}
