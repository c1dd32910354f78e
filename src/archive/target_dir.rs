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
        digest::for_each_chunk(content, |chunk| {
            length += chunk.len() as u64;
            file.write_all(chunk).at("write", &path)
        })?;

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

#[cfg(test)]
mod tests {
    use super::{FileTime, MemberHeader, TargetDir, UnpackLimits};
    use std::os::unix::fs::MetadataExt;
    use std::path::Path;

    fn member(name: &str, size: u64, mode: u32) -> MemberHeader {
        MemberHeader {
            name: name.into(),
            size,
            mode,
            modified: FileTime::from_unix_time(1000, 0),
        }
    }

    fn target_in(dir: &Path) -> TargetDir {
        let limits = UnpackLimits {
            bytes: 10,
            members: 2,
        };
        TargetDir::new(&dir.join("root"), limits).unwrap()
    }

    #[test]
    fn no_name_and_no_link_leads_out_of_the_root() {
        let dir = tempfile::tempdir().unwrap();
        let mut target = target_in(dir.path());
        target.symlink("up".as_ref(), "..".as_ref()).unwrap();

        let absolute = dir.path().join("file");
        for name in [
            "../file",
            "a/../../file",
            "up/file",
            absolute.to_str().unwrap(),
        ] {
            let error = target.file(&member(name, 0, 0o644), &b""[..]).unwrap_err();
            assert!(error.to_string().contains("outside"), "{name}: {error}");
        }
        assert!(!absolute.exists());
    }

    #[test]
    fn a_file_replaces_a_link_and_does_not_write_through_it() {
        let dir = tempfile::tempdir().unwrap();
        let mut target = target_in(dir.path());
        target.symlink("a".as_ref(), "../outside".as_ref()).unwrap();
        target.file(&member("a", 1, 0o644), &b"x"[..]).unwrap();

        assert!(!dir.path().join("outside").exists());
        assert_eq!(std::fs::read(dir.path().join("root/a")).unwrap(), b"x");
    }

    #[test]
    fn content_must_have_the_stated_size() {
        let dir = tempfile::tempdir().unwrap();
        let mut target = target_in(dir.path());
        for (content, is_right) in [("x", false), ("xy", true), ("xyz", false)] {
            let outcome = target.file(&member("a", 2, 0o644), content.as_bytes());
            assert_eq!(outcome.is_ok(), is_right, "{content}");
        }
    }

    #[test]
    fn the_limits_apply_to_the_whole_archive() {
        let dir = tempfile::tempdir().unwrap();
        for (sizes, limit) in [
            ([4, 6, 0], "MAX_MEMBERS"),
            ([4, 7, 0], "MAX_UNPACKED_BYTES"),
        ] {
            let mut target = target_in(dir.path());
            let error = sizes
                .into_iter()
                .try_for_each(|size| target.admit(size))
                .unwrap_err();
            assert!(error.to_string().contains(limit), "{error}");
        }
    }

    #[test]
    fn dangerous_modes_are_dropped_and_a_directory_keeps_its_time() {
        let dir = tempfile::tempdir().unwrap();
        let mut target = target_in(dir.path());
        target.directory(&member("dir", 0, 0o500)).unwrap();
        target.file(&member("dir/a", 0, 0o4777), &b""[..]).unwrap();
        target.finish().unwrap();

        let folder = dir.path().join("root/dir").metadata().unwrap();
        assert_eq!((folder.mode() & 0o7777, folder.mtime()), (0o700, 1000));
        let file = dir.path().join("root/dir/a").metadata().unwrap();
        assert_eq!(file.mode() & 0o7122, 0o100);
    }
}
