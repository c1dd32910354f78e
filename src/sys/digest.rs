//! SHA-256 of text, streams and trees, and a memory of files that have not changed.

use super::error::PathContext;
use super::{fsx, stored, supervisor};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::collections::HashMap;
use std::fs::{self, File, Metadata};
use std::io::{ErrorKind, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// Hashes a sequence of fields, so that no two sequences run together.
pub struct Fields {
    hasher: Sha256,
    /// Many short fields are quicker to hash in one go.
    pending: Vec<u8>,
}

const PENDING: usize = 4 << 10;

impl Default for Fields {
    fn default() -> Self {
        Self {
            hasher: Sha256::new(),
            pending: Vec::with_capacity(2 * PENDING),
        }
    }
}

impl Fields {
    pub fn add(&mut self, field: impl AsRef<[u8]>) -> &mut Self {
        self.pending
            .extend_from_slice(&(field.as_ref().len() as u64).to_le_bytes());
        self.pending.extend_from_slice(field.as_ref());
        if self.pending.len() > PENDING {
            self.hasher.update(self.pending.drain(..));
        }
        self
    }

    pub fn finish(&mut self) -> String {
        self.hasher.update(self.pending.drain(..));
        in_hex(&self.hasher.finalize_reset().into())
    }
}

pub fn of_bytes(bytes: impl AsRef<[u8]>) -> String {
    in_hex(&Sha256::digest(bytes).into())
}

/// `hex::encode` takes longer than hashing a short text.
fn in_hex(digest: &[u8; 32]) -> String {
    let mut text = [0; 64];
    let _ = hex::encode_to_slice(digest, &mut text);
    str::from_utf8(&text).unwrap_or_default().into()
}

/// Feeds a stream to `sink` in pieces.
pub fn for_each_chunk(mut reader: impl Read, mut sink: impl FnMut(&[u8])) -> Result<()> {
    let mut buffer = [0; 32 * 1024];
    loop {
        supervisor::checkpoint()?;
        match reader.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(length) => sink(&buffer[..length]),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
    }
}

/// Hashes a stream, showing each piece to `watch` on the way.
pub fn of_reader(reader: impl Read, mut watch: impl FnMut(&[u8])) -> Result<String> {
    let mut hasher = Sha256::new();
    for_each_chunk(reader, |chunk| {
        hasher.update(chunk);
        watch(chunk);
    })?;
    Ok(in_hex(&hasher.finalize().into()))
}

pub fn of_file(path: &Path) -> Result<String> {
    of_reader(File::open(path).at("read", path)?, |_| {}).at("read", path)
}

/// What the POSIX `cksum` program prints first for a stream.
pub fn cksum(reader: impl Read) -> Result<u32> {
    static CRC: crc::Crc<u32, crc::Table<16>> =
        crc::Crc::<u32, crc::Table<16>>::new(&crc::CRC_32_CKSUM);
    let (mut crc, mut length) = (CRC.digest(), 0u64);
    for_each_chunk(reader, |chunk| {
        crc.update(chunk);
        length += chunk.len() as u64;
    })?;
    while length > 0 {
        crc.update(&[length as u8]);
        length >>= 8;
    }
    Ok(crc.finalize())
}

/// Size, inode, and the times of the last write and the last change.
type Stamp = (u64, u64, i64, i64, i64, i64);

#[derive(Serialize, Deserialize, Default)]
struct Known(HashMap<String, (Stamp, String)>);

/// Digests of recipe files by content. Times serve only to skip reading a file again.
pub struct DigestCache {
    file: PathBuf,
    state: Mutex<(Known, bool)>,
}

const FORMAT: stored::Format = stored::Format {
    kind: "digests",
    version: 1,
};

impl DigestCache {
    /// A missing or damaged cache is merely slow.
    pub fn open(store: &Path) -> Self {
        let file = store.join(FORMAT.kind);
        let known = FORMAT.load(&file).ok().flatten().unwrap_or_default();
        Self {
            file,
            state: Mutex::new((known, false)),
        }
    }

    pub fn save(&self) -> Result<()> {
        match &*super::lock::hold(&self.state) {
            (known, true) => FORMAT.save(&self.file, known),
            _ => Ok(()),
        }
    }

    /// The digest of a file, or of a directory's names, execute bits and contents. `None` if missing.
    pub fn of_path(&self, path: &Path) -> Result<Option<String>> {
        let Ok(meta) = fs::metadata(path) else {
            return Ok(None);
        };
        if !meta.is_dir() {
            return self.of_file(path, &meta).map(Some);
        }
        let mut fields = Fields::default();
        fsx::walk(path, &mut |relative, meta| {
            if relative.ends_with(".git") {
                return Ok(false);
            }
            let full = path.join(relative);
            fields.add(relative.as_os_str().as_bytes());
            if meta.is_symlink() {
                fields.add(
                    fs::read_link(&full)
                        .at("read", &full)?
                        .as_os_str()
                        .as_bytes(),
                );
            }
            if let Some(meta) = fs::metadata(&full).ok().filter(Metadata::is_file) {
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
        let key = stored::encode_path(path);
        if let Some((known, digest)) = super::lock::hold(&self.state).0.0.get(&key)
            && *known == stamp
        {
            return Ok(digest.clone());
        }
        // A file written within the file system's time resolution could change again unseen.
        let settled = meta.ctime() + 2 < super::time::now() as i64;
        let digest = of_file(path)?;
        if settled {
            let mut state = super::lock::hold(&self.state);
            state.0.0.insert(key, (stamp, digest.clone()));
            state.1 = true;
        }
        Ok(digest)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn fields_are_hashed_with_their_lengths_however_many_there_are() {
        for count in [0, 1, 2000] {
            let mut fields = super::Fields::default();
            (0..count).for_each(|_| _ = fields.add("abc"));
            assert_eq!(
                fields.finish(),
                super::of_bytes(b"\x03\0\0\0\0\0\0\0abc".repeat(count))
            );
        }
    }

    #[test]
    fn cksum_agrees_with_posix() {
        assert_eq!(super::cksum(&b"123456789"[..]).unwrap(), 930766865);
        assert_eq!(super::cksum(&b""[..]).unwrap(), 4294967295);
    }
}
