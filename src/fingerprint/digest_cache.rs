//! Remembers the digests of the tree's files between runs.

use super::working_files::WorkingFiles;
use crate::digest::{self, Fields};
use crate::error::PathContext;
use crate::fs::{self, Descent};
use crate::recipe::settings::Settings;
use crate::shell::script;
use crate::store::{self, Store, formats};
use crate::sync::lock;
use crate::{text, time};
use anyhow::{Result, ensure};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fs::Metadata;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// The age that a file must reach before its digest is cached. A younger file could change again
/// within the file system's time resolution, and keep its time.
const SETTLING_SECONDS: i64 = 2;
pub(super) const OWNER_EXECUTE_BIT: u32 = 0o100;

/// The digests of the contents of recipe files. A file's times only decide whether it is read
/// again.
pub struct DigestCache {
    file: PathBuf,
    known: Mutex<KnownDigests>,
}

struct KnownDigests {
    /// Each file's digest, with the version of the file that it was taken from.
    by_path: HashMap<String, (FileVersion, String)>,
    has_changed: bool,
}

/// What identifies one state of a file: size, inode, mtime and ctime, the times as seconds and
/// nanoseconds. It is stored as an array in this order.
#[derive(PartialEq, Serialize, Deserialize)]
struct FileVersion(u64, u64, i64, i64, i64, i64);

impl DigestCache {
    /// Loads the cache. A missing or damaged cache counts as empty.
    pub fn open(store: &Store) -> Self {
        let file = store.file_digests();
        let stored = formats::FILE_DIGESTS.load(&file).ok().flatten();
        let known = KnownDigests {
            by_path: stored.unwrap_or_default(),
            has_changed: false,
        };
        Self {
            file,
            known: Mutex::new(known),
        }
    }

    pub fn save(&self) -> Result<()> {
        let known = lock(&self.known);
        if known.has_changed {
            formats::FILE_DIGESTS.save(&self.file, &known.by_path)?;
        }
        Ok(())
    }

    /// The digest of a file or a directory. `None` if it is missing.
    pub fn of_path(&self, path: &Path) -> Result<Option<String>> {
        self.of_path_noting_links(path, &mut Vec::new())
    }

    /// As [`Self::of_path`], and appends each symbolic link to a directory to `links`. The digest
    /// does not cover the contents of a linked directory.
    pub(super) fn of_path_noting_links(
        &self,
        path: &Path,
        links: &mut Vec<PathBuf>,
    ) -> Result<Option<String>> {
        let Ok(meta) = std::fs::metadata(path) else {
            return Ok(None);
        };

        let digest = if meta.is_dir() {
            self.of_directory(path, links)?
        } else {
            self.of_file(path, &meta)?
        };
        Ok(Some(digest))
    }

    /// The digest of a script without its comments, layout and encoding. `None` if it is no file.
    pub(super) fn of_script(&self, path: &Path) -> Result<Option<String>> {
        let Some(meta) = std::fs::metadata(path).ok().filter(Metadata::is_file) else {
            return Ok(None);
        };

        let key = format!("script:{}", store::encode_path(path));
        let digest = self.remember(key, &meta, || {
            let stored = fs::read(path)?;
            let bytes = text::to_script(&stored);
            let code = str::from_utf8(&bytes).ok().and_then(script::bare_code);
            Ok(code.map_or_else(|| digest::of_bytes(&bytes), digest::of_bytes))
        })?;
        Ok(Some(digest))
    }

    /// The digest of the names, link targets, execute bits and contents below `directory`, except
    /// `.git`.
    fn of_directory(&self, directory: &Path, links: &mut Vec<PathBuf>) -> Result<String> {
        let mut fields = Fields::default();
        fs::walk_metadata(directory, |relative, meta| {
            if relative.ends_with(".git") {
                return Ok(Descent::Skip);
            }

            let path = directory.join(relative);
            fields.add(relative.as_os_str().as_bytes());
            self.add_entry(&mut fields, &path, meta.is_symlink())?;
            if meta.is_symlink() && path.is_dir() {
                links.push(path);
            }
            Ok(Descent::Enter)
        })?;
        Ok(fields.finish())
    }

    /// The digest of each file, link and directory of a working copy, by its path there.
    pub fn of_working_copy(
        &self,
        dir: &Path,
        settings: &Settings,
    ) -> Result<BTreeMap<PathBuf, String>> {
        let builds = [&settings.prefix, &settings.work_dir, &settings.download_dir];
        let mut digests = BTreeMap::new();
        for relative in WorkingFiles::of(dir, &builds.map(PathBuf::as_path))?.source {
            let path = dir.join(&relative);
            let mut fields = Fields::default();
            self.add_entry(&mut fields, &path, path.is_symlink())?;
            digests.insert(relative, fields.finish());
        }
        Ok(digests)
    }

    /// Adds a link's target, and a file's execute bit and content.
    fn add_entry(&self, fields: &mut Fields, path: &Path, is_link: bool) -> Result<()> {
        if is_link {
            let target = std::fs::read_link(path).at("read", path)?;
            fields.add(target.as_os_str().as_bytes());
        }
        if let Ok(followed) = std::fs::metadata(path)
            && followed.is_file()
        {
            let is_executable = followed.mode() & OWNER_EXECUTE_BIT != 0;
            fields.add([u8::from(is_executable)]);
            fields.add(self.of_file(path, &followed)?);
        }
        Ok(())
    }

    fn of_file(&self, path: &Path, meta: &Metadata) -> Result<String> {
        ensure!(meta.is_file(), "{} is not a regular file", path.display());
        self.remember(store::encode_path(path), meta, || digest::of_file(path))
    }

    /// The cached digest under `key`, if the file has not changed. Otherwise calls `take_digest`,
    /// and caches its result.
    fn remember(
        &self,
        key: String,
        meta: &Metadata,
        take_digest: impl FnOnce() -> Result<String>,
    ) -> Result<String> {
        let version = FileVersion::of(meta);
        if let Some((known_version, digest)) = lock(&self.known).by_path.get(&key)
            && *known_version == version
        {
            return Ok(digest.clone());
        }

        let has_settled = meta.ctime() + SETTLING_SECONDS < time::now() as i64;
        let digest = take_digest()?;
        if has_settled {
            let mut known = lock(&self.known);
            known.by_path.insert(key, (version, digest.clone()));
            known.has_changed = true;
        }
        Ok(digest)
    }
}

impl FileVersion {
    fn of(meta: &Metadata) -> Self {
        Self(
            meta.len(),
            meta.ino(),
            meta.mtime(),
            meta.mtime_nsec(),
            meta.ctime(),
            meta.ctime_nsec(),
        )
    }
}
