//! The envelope of everything crossmill stores: `crossmill KIND VERSION LENGTH`, then lines of JSON.
//! The length exposes a truncated file without reading all of it.

use crate::error::PathContext;
use crate::fs;
use anyhow::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::ffi::OsString;
use std::fmt::Write as _;
use std::fs::File;
use std::io::{BufRead, BufReader, ErrorKind, Write};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy)]
pub struct StoredFormat {
    pub kind: &'static str,
    pub version: u32,
}

#[derive(Debug, thiserror::Error)]
#[error("{} is truncated or damaged", .0.display())]
pub struct Damaged(pub PathBuf);

/// The lines of a stored file, parsed one at a time.
pub struct Reader {
    path: PathBuf,
    lines: BufReader<File>,
    line: Vec<u8>,
}

impl Reader {
    pub fn read<T: DeserializeOwned>(&mut self) -> Result<Option<T>> {
        self.line.clear();
        if self
            .lines
            .read_until(b'\n', &mut self.line)
            .at("read", &self.path)?
            == 0
        {
            return Ok(None);
        }
        serde_json::from_slice(&self.line)
            .map(Some)
            .map_err(|_| Damaged(self.path.clone()).into())
    }

    pub fn require<T: DeserializeOwned>(&mut self) -> Result<T> {
        self.read()?
            .ok_or_else(|| Damaged(self.path.clone()).into())
    }

    pub fn rest<T: DeserializeOwned>(&mut self) -> Result<Vec<T>> {
        std::iter::from_fn(|| self.read().transpose()).collect()
    }
}

impl StoredFormat {
    /// `None` if there is no such file. A file of a later version is an error, but not [`Damaged`].
    pub fn open(self, path: &Path) -> Result<Option<Reader>> {
        let file = match File::open(path) {
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                return Ok(None);
            }
            file => file.at("read", path)?,
        };
        let size = file.metadata().at("read", path)?.len();
        let mut lines = BufReader::with_capacity(4096, file);
        let mut line = Vec::new();
        let used = lines.read_until(b'\n', &mut line).at("read", path)? as u64;
        let header = String::from_utf8_lossy(&line);
        let fields: Vec<&str> = header.split_whitespace().collect();
        let ["crossmill", kind, version, length] = fields[..] else {
            return Err(Damaged(path.into()).into());
        };
        if version
            .parse::<u32>()
            .is_ok_and(|version| version > self.version)
        {
            let path = path.display();
            return Err(crate::error::usage(format!(
                "{path} has format {version}: it needs a newer crossmill"
            )));
        }
        if kind != self.kind
            || version.parse() != Ok(self.version)
            || length.parse() != Ok(size - used)
        {
            return Err(Damaged(path.into()).into());
        }
        Ok(Some(Reader {
            path: path.into(),
            lines,
            line,
        }))
    }

    /// The first line's value.
    pub fn load<T: DeserializeOwned>(self, path: &Path) -> Result<Option<T>> {
        self.open(path)?
            .map(|mut reader| reader.require())
            .transpose()
    }

    pub fn save<T: Serialize>(self, path: &Path, value: &T) -> Result<()> {
        self.save_with(path, value, [(); 0])
    }

    /// Atomically writes `head` on the first line and one item on each further line.
    pub fn save_with<H: Serialize, I: Serialize>(
        self,
        path: &Path,
        head: &H,
        items: impl IntoIterator<Item = I>,
    ) -> Result<()> {
        let mut body = serde_json::to_vec(head)?;
        body.push(b'\n');
        for item in items {
            serde_json::to_writer(&mut body, &item)?;
            body.push(b'\n');
        }
        let header = format!("crossmill {} {} {}\n", self.kind, self.version, body.len());
        fs::replace_with(path, |file| {
            file.write_all(header.as_bytes())?;
            Ok(file.write_all(&body)?)
        })
    }
}

/// A path as JSON can hold it: `%` and bytes that are not UTF-8 become `%XX`.
pub fn encode_path(path: &Path) -> String {
    let mut text = String::with_capacity(path.as_os_str().len());
    for chunk in path.as_os_str().as_bytes().utf8_chunks() {
        text.push_str(&chunk.valid().replace('%', "%25"));
        for byte in chunk.invalid() {
            let _ = write!(text, "%{byte:02X}");
        }
    }
    text
}

pub fn decode_path(text: &str) -> PathBuf {
    OsString::from_vec(percent_encoding::percent_decode_str(text).collect()).into()
}

/// For `#[serde(with = "stored::path")]`.
pub mod path {
    use serde::{Deserialize, Deserializer, Serializer};
    use std::path::{Path, PathBuf};

    pub fn serialize<S: Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&super::encode_path(path))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<PathBuf, D::Error> {
        Ok(super::decode_path(&String::deserialize(deserializer)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_truncation_is_noticed() {
        let folder = tempfile::tempdir().unwrap();
        let (path, format) = (
            folder.path().join("f"),
            StoredFormat {
                kind: "test",
                version: 1,
            },
        );
        format.save_with(&path, &"head", [1, 2]).unwrap();
        assert_eq!(format.load::<String>(&path).unwrap().unwrap(), "head");
        let whole = std::fs::read(&path).unwrap();
        for length in 0..whole.len() {
            std::fs::write(&path, &whole[..length]).unwrap();
            assert!(
                format.load::<String>(&path).unwrap_err().is::<Damaged>(),
                "cut at {length}"
            );
        }
    }

    #[test]
    fn odd_paths_survive() {
        let path = PathBuf::from(OsString::from_vec(b"a%41/\xe9\n".to_vec()));
        assert_eq!(decode_path(&encode_path(&path)), path);
    }
}
