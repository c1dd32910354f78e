//! Remembers the digests of the tree's files between runs.

use crate::digest::{Fields, of_file};
use crate::error::PathContext;
use crate::store::formats;
use crate::{fs, store};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::fs::Metadata;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// Size, inode, and the times of the last write and the last change.
type Stamp = (u64, u64, i64, i64, i64, i64);

#[derive(Serialize, Deserialize, Default)]
struct Known(HashMap<String, (Stamp, String)>);

/// Digests of recipe files by content. Times serve only to skip reading a file again.
pub struct DigestCache {
    file: PathBuf,
    state: Mutex<(Known, bool)>,
}

impl DigestCache {
    /// A missing or damaged cache is merely slow.
    pub fn open(store: &store::Store) -> Self {
        let file = store.file_digests();
        let known = formats::FILE_DIGESTS
            .load(&file)
            .ok()
            .flatten()
            .unwrap_or_default();
        Self {
            file,
            state: Mutex::new((known, false)),
        }
    }

    pub fn save(&self) -> Result<()> {
        match &*crate::sync::lock(&self.state) {
            (known, true) => formats::FILE_DIGESTS.save(&self.file, known),
            _ => Ok(()),
        }
    }

    /// The digest of a file, or of a directory's names, execute bits and contents. `None` if missing.
    pub fn of_path(&self, path: &Path) -> Result<Option<String>> {
        let Ok(meta) = std::fs::metadata(path) else {
            return Ok(None);
        };
        if !meta.is_dir() {
            return self.of_file(path, &meta).map(Some);
        }
        let mut fields = Fields::default();
        fs::walk(path, &mut |relative, meta| {
            if relative.ends_with(".git") {
                return Ok(false);
            }
            let full = path.join(relative);
            fields.add(relative.as_os_str().as_bytes());
            if meta.is_symlink() {
                fields.add(
                    std::fs::read_link(&full)
                        .at("read", &full)?
                        .as_os_str()
                        .as_bytes(),
                );
            }
            if let Some(meta) = std::fs::metadata(&full).ok().filter(Metadata::is_file) {
                fields
                    .add([u8::from(meta.mode() & 0o100 != 0)])
                    .add(self.of_file(&full, &meta)?);
            }
            Ok(true)
        })?;
        Ok(Some(fields.finish()))
    }

    fn of_file(&self, path: &Path, meta: &Metadata) -> Result<String> {
        anyhow::ensure!(meta.is_file(), "{} is not a regular file", path.display());
        let stamp = (
            meta.len(),
            meta.ino(),
            meta.mtime(),
            meta.mtime_nsec(),
            meta.ctime(),
            meta.ctime_nsec(),
        );
        let key = store::encode_path(path);
        if let Some((known, digest)) = crate::sync::lock(&self.state).0.0.get(&key)
            && *known == stamp
        {
            return Ok(digest.clone());
        }
        // A file written within the file system's time resolution could change again unseen.
        let settled = meta.ctime() + 2 < crate::time::now() as i64;
        let digest = of_file(path)?;
        if settled {
            let mut state = crate::sync::lock(&self.state);
            state.0.0.insert(key, (stamp, digest.clone()));
            state.1 = true;
        }
        Ok(digest)
    }
}
