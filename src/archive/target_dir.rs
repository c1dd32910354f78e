//! Writes an untrusted archive's members into one directory, and nowhere else.

use crate::error::PathContext;
use crate::fs::future_times::FutureTimes;
use crate::{digest, fs, stop};
use anyhow::{Result, anyhow, bail, ensure};
use filetime::FileTime;
use nix::sys::stat::Mode;
use nix::unistd::mkfifo;
use std::collections::HashSet;
use std::fs::{File, Permissions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt, symlink};
use std::path::{Component, Path, PathBuf};

/// The permissions that a member may keep: no set-user-id bits, and nothing writable by others.
const ALLOWED_MODE: u32 = 0o755;

/// The most that one archive may unpack to.
#[derive(Clone, Copy, Debug)]
pub struct UnpackLimits {
    pub bytes: u64,
    pub members: u64,
}

/// What an archive of any format says about a member.
pub(super) struct MemberHeader {
    pub name: PathBuf,
    pub size: u64,
    pub mode: u32,
    pub modified: FileTime,
}

/// The directory that an archive is being unpacked into.
pub(super) struct TargetDir {
    /// The directory's path, with links resolved.
    root: PathBuf,
    limits: UnpackLimits,
    bytes_admitted: u64,
    members_admitted: u64,
    /// Paths that are known to be real directories inside the root.
    checked_dirs: HashSet<PathBuf>,
    /// The directories' modification times. They are set last, since each new entry changes them.
    dir_times: Vec<(PathBuf, FileTime)>,
    future_times: FutureTimes,
}

impl TargetDir {
    pub fn new(root: &Path, limits: UnpackLimits) -> Result<Self> {
        fs::mkdirs(root)?;
        let root = std::fs::canonicalize(root).at("read", root)?;

        Ok(Self {
            checked_dirs: HashSet::from([root.clone()]),
            root,
            limits,
            bytes_admitted: 0,
            members_admitted: 0,
            dir_times: Vec::new(),
            future_times: FutureTimes::from_now(),
        })
    }

    /// Counts a member against the limits before any of it is written.
    pub fn admit(&mut self, size: u64) -> Result<()> {
        self.members_admitted += 1;
        self.bytes_admitted = self.bytes_admitted.saturating_add(size);

        ensure!(
            self.members_admitted <= self.limits.members,
            "it has more than {} members (BUILD_MAX_MEMBERS)",
            self.limits.members
        );
        ensure!(
            self.bytes_admitted <= self.limits.bytes,
            "it unpacks to more than {} bytes (BUILD_MAX_UNPACKED_BYTES)",
            self.limits.bytes
        );
        stop::checkpoint()
    }

    pub fn directory(&mut self, member: &MemberHeader) -> Result<()> {
        let path = self.prepare_path(&member.name)?;
        if path == self.root || path.is_symlink() {
            return Ok(());
        }

        fs::mkdirs(&path)?;
        let mode = member.mode & ALLOWED_MODE;
        if mode != ALLOWED_MODE {
            // Builds must be able to write here, and to delete it all again.
            fs::chmod(&path, mode | 0o700)?;
        }

        self.checked_dirs.insert(path.clone());
        self.future_times.note(&path, member.modified);
        self.dir_times.push((path, member.modified));
        Ok(())
    }

    pub fn file(&mut self, member: &MemberHeader, content: impl Read) -> Result<()> {
        let mut options = File::options();
        options.write(true).create_new(true);
        options.mode((member.mode & ALLOWED_MODE) | 0o400);
        let (path, mut file) = self.create(&member.name, |path| options.open(path))?;

        // Reading one byte more shows content that is longer than its header says.
        let content = content.take(member.size.saturating_add(1));
        let mut length = 0;
        let mut write_result = Ok(());
        digest::for_each_chunk(content, |chunk| {
            length += chunk.len() as u64;
            if write_result.is_ok() {
                write_result = file.write_all(chunk);
            }
        })?;
        write_result.at("write", &path)?;

        ensure!(
            length == member.size,
            "it is truncated or damaged at {}",
            member.name.display()
        );

        self.future_times.note(&path, member.modified);
        let modified = Some(member.modified);
        filetime::set_file_handle_times(&file, None, modified).at("set the time of", &path)
    }

    pub fn symlink(&mut self, name: &Path, target: &Path) -> Result<()> {
        self.create(name, |path| symlink(target, path))?;
        Ok(())
    }

    pub fn hard_link(&mut self, name: &Path, original: &Path) -> Result<()> {
        let original = self.prepare_path(original)?;
        if self.prepare_path(name)? == original {
            return Ok(());
        }
        if fs::lstat(&original).is_none() {
            bail!(
                "its member {} links to a file that it does not hold",
                name.display()
            );
        }

        self.create(name, |path| std::fs::hard_link(&original, path))?;
        Ok(())
    }

    pub fn fifo(&mut self, name: &Path) -> Result<()> {
        let mode = Mode::from_bits_truncate(0o644);
        self.create(name, |path| Ok(mkfifo(path, mode)?))?;
        Ok(())
    }

    /// Gives a member that has been unpacked all the permissions that the archive states.
    pub fn set_exact_mode(&mut self, member: &MemberHeader) -> Result<()> {
        let path = self.prepare_path(&member.name)?;
        if path.is_symlink() {
            return Ok(());
        }

        let permissions = Permissions::from_mode(member.mode & 0o7777);
        std::fs::set_permissions(&path, permissions).at("unpack", &member.name)
    }

    /// Sets the directories' times, and corrects times in the future. Call it after the last
    /// member.
    pub fn finish(self) -> Result<()> {
        for (path, modified) in &self.dir_times {
            filetime::set_file_mtime(path, *modified).at("set the time of", path)?;
        }
        self.future_times.correct()
    }

    /// Calls `make` to create a member, and returns the path with the result. A later member
    /// replaces an earlier one, unless that is a directory.
    fn create<T>(
        &mut self,
        name: &Path,
        make: impl Fn(&Path) -> io::Result<T>,
    ) -> Result<(PathBuf, T)> {
        let path = self.prepare_path(name)?;

        let made = match make(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                std::fs::remove_file(&path).at("unpack", name)?;
                make(&path)
            }
            made => made,
        };
        Ok((path, made.at("unpack", name)?))
    }

    /// The path that a member is written to. Creates its parents, and fails if any leads outside
    /// the root.
    fn prepare_path(&mut self, name: &Path) -> Result<PathBuf> {
        let leads_out = |part| matches!(part, Component::ParentDir | Component::RootDir);
        if name.components().any(leads_out) {
            return Err(outside_error(name));
        }

        let normal = fs::normalize(name);
        let (Some(parent), Some(file_name)) = (normal.parent(), normal.file_name()) else {
            return Ok(self.root.clone());
        };

        match self.prepare_directory(parent)? {
            Some(folder) => Ok(folder.join(file_name)),
            None => Err(outside_error(name)),
        }
    }

    /// Creates a directory below the root, and returns its real path. `None` if a link on the way
    /// leads outside, or nowhere.
    fn prepare_directory(&mut self, relative: &Path) -> Result<Option<PathBuf>> {
        let whole = self.root.join(relative);
        if self.checked_dirs.contains(&whole) {
            return Ok(Some(whole));
        }

        let mut path = self.root.clone();
        for component in relative {
            path.push(component);
            if self.checked_dirs.contains(&path) {
                continue;
            }

            if path.is_symlink() {
                match std::fs::canonicalize(&path) {
                    Ok(real) if real.starts_with(&self.root) => path = real,
                    _ => return Ok(None),
                }
            }
            fs::mkdirs(&path)?;
            self.checked_dirs.insert(path.clone());
        }
        Ok(Some(path))
    }
}

fn outside_error(name: &Path) -> anyhow::Error {
    anyhow!(
        "its member {} would be written outside the target directory",
        name.display()
    )
}
