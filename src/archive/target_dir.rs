//! Writes an untrusted archive's members into one directory, and nowhere else.

use crate::error::PathContext;
use crate::stop;
use crate::{digest, fs};
use anyhow::{Result, bail, ensure};
use filetime::FileTime;
use std::collections::HashSet;
use std::fs::{File, Permissions};
use std::io::{ErrorKind, Read, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Component, Path, PathBuf};

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub bytes: u64,
    pub members: u64,
}

pub struct TargetDir {
    root: PathBuf,
    limits: Limits,
    used: Limits,
    /// Known to be real directories inside the root.
    safe: HashSet<PathBuf>,
    dir_times: Vec<(PathBuf, FileTime)>,
}

impl TargetDir {
    pub fn new(root: &Path, limits: Limits) -> Result<Self> {
        fs::mkdirs(root)?;
        let root = std::fs::canonicalize(root).at("read", root)?;
        Ok(Self {
            safe: HashSet::from([root.clone()]),
            root,
            limits,
            used: Limits {
                bytes: 0,
                members: 0,
            },
            dir_times: Vec::new(),
        })
    }

    /// Counts a member against the limits before any of it is written.
    pub fn admit(&mut self, size: u64) -> Result<()> {
        self.used = Limits {
            bytes: self.used.bytes.saturating_add(size),
            members: self.used.members + 1,
        };
        ensure!(
            self.used.members <= self.limits.members,
            "it has more than {} members (BUILD_MAX_MEMBERS)",
            self.limits.members
        );
        ensure!(
            self.used.bytes <= self.limits.bytes,
            "it unpacks to more than {} bytes (BUILD_MAX_UNPACKED_BYTES)",
            self.limits.bytes
        );
        stop::checkpoint()
    }

    /// Where a member goes. Its parents exist afterwards, and none of them leads outside.
    fn place(&mut self, name: &Path) -> Result<PathBuf> {
        let outside = || {
            anyhow::anyhow!(
                "its member {} would be written outside the target directory",
                name.display()
            )
        };
        if name
            .components()
            .any(|part| matches!(part, Component::ParentDir | Component::RootDir))
        {
            return Err(outside());
        }
        let name = fs::normalize(name);
        let (Some(parent), Some(file)) = (name.parent(), name.file_name()) else {
            return Ok(self.root.clone());
        };
        let mut path = self.root.join(parent);
        if !self.safe.contains(&path) {
            path = self.root.clone();
            for part in parent {
                path.push(part);
                if self.safe.contains(&path) {
                    continue;
                }
                if path.is_symlink() {
                    path = std::fs::canonicalize(&path)
                        .ok()
                        .filter(|real| real.starts_with(&self.root))
                        .ok_or_else(outside)?;
                }
                fs::mkdirs(&path)?;
                self.safe.insert(path.clone());
            }
        }
        Ok(path.join(file))
    }

    /// A later member replaces an earlier one, but never a directory.
    fn create<T>(
        &mut self,
        name: &Path,
        make: impl Fn(&Path) -> std::io::Result<T>,
    ) -> Result<(PathBuf, T)> {
        let path = self.place(name)?;
        let made = match make(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                std::fs::remove_file(&path).and_then(|()| make(&path))
            }
            made => made,
        };
        made.at("unpack", name).map(|made| (path, made))
    }

    pub fn directory(&mut self, name: &Path, mode: u32, time: FileTime) -> Result<()> {
        let path = self.place(name)?;
        if path == self.root || path.is_symlink() {
            return Ok(());
        }
        fs::mkdirs(&path)?;
        // Builds must be able to write here, and to delete it all again.
        if mode & 0o755 != 0o755 {
            fs::chmod(&path, mode & 0o755 | 0o700)?;
        }
        self.safe.insert(path.clone());
        self.dir_times.push((path, time));
        Ok(())
    }

    pub fn file(
        &mut self,
        name: &Path,
        mode: u32,
        time: FileTime,
        size: u64,
        content: impl Read,
    ) -> Result<()> {
        let mode = mode & 0o755 | 0o400;
        let (path, mut file) = self.create(name, |path| {
            File::options()
                .write(true)
                .create_new(true)
                .mode(mode)
                .open(path)
        })?;
        let (mut written, mut outcome) = (0, Ok(()));
        digest::for_each_chunk(content.take(size.saturating_add(1)), |chunk| {
            written += chunk.len() as u64;
            if outcome.is_ok() {
                outcome = file.write_all(chunk);
            }
        })?;
        outcome.at("write", &path)?;
        ensure!(
            written == size,
            "it is truncated or damaged at {}",
            name.display()
        );
        filetime::set_file_handle_times(&file, None, Some(time)).at("set the time of", &path)
    }

    pub fn symlink(&mut self, name: &Path, target: &Path) -> Result<()> {
        self.create(name, |path| std::os::unix::fs::symlink(target, path))
            .map(drop)
    }

    pub fn hard_link(&mut self, name: &Path, original: &Path) -> Result<()> {
        let original = self.place(original)?;
        if self.place(name)? == original {
            return Ok(());
        }
        if fs::lstat(&original).is_none() {
            bail!(
                "its member {} links to a file that it does not hold",
                name.display()
            );
        }
        self.create(name, |path| std::fs::hard_link(&original, path))
            .map(drop)
    }

    pub fn fifo(&mut self, name: &Path) -> Result<()> {
        self.create(name, |path| {
            Ok(nix::unistd::mkfifo(
                path,
                nix::sys::stat::Mode::from_bits_truncate(0o644),
            )?)
        })
        .map(drop)
    }

    /// For archives whose modes must come back exactly.
    pub fn set_mode(&mut self, name: &Path, mode: u32) -> Result<()> {
        let path = self.place(name)?;
        if path.is_symlink() {
            Ok(())
        } else {
            std::fs::set_permissions(&path, Permissions::from_mode(mode)).at("unpack", name)
        }
    }

    pub fn finish(self) -> Result<()> {
        self.dir_times.iter().try_for_each(|(path, time)| {
            filetime::set_file_mtime(path, *time).at("set the time of", path)
        })
    }
}
