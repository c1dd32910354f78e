//! The envelope of everything crossmill stores: `crossmill KIND VERSION LENGTH`, then lines of
//! JSON. The length exposes a truncated file without reading all of it.

use crate::error::{PathContext, usage};
use crate::fs;
use anyhow::Result;
use percent_encoding::percent_decode_str;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Seek, Write};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

/// One kind of stored file, at the version that this program reads and writes.
#[derive(Clone, Copy)]
pub struct StoredFormat {
    pub kind: &'static str,
    pub version: u32,
}

/// A stored file is not what its header promises.
#[derive(Debug, thiserror::Error)]
#[error("{} is truncated or damaged", .0.display())]
pub struct Damaged(pub PathBuf);

impl StoredFormat {
    /// The first line's value; `None` if there is no such file.
    pub fn load<T: DeserializeOwned>(self, path: &Path) -> Result<Option<T>> {
        match self.open(path)? {
            Some(mut lines) => Ok(Some(lines.require()?)),
            None => Ok(None),
        }
    }

    /// `None` if there is no such file. A file of a later version is an error, but not [`Damaged`].
    pub fn open(self, path: &Path) -> Result<Option<StoredLines>> {
        let file = match File::open(path) {
            Ok(file) => file,
            Err(error) => match error.kind() {
                ErrorKind::NotFound | ErrorKind::NotADirectory => return Ok(None),
                _ => return Err(error).at("read", path),
            },
        };
        let file_length = file.metadata().at("read", path)?.len();

        let mut lines = StoredLines {
            path: path.to_owned(),
            reader: BufReader::new(file),
            buffer: Vec::new(),
        };
        let header = lines.next_line()?;
        let Some(body_length) = file_length.checked_sub(header.len() as u64) else {
            // It has grown since, so something else is writing to it.
            return Err(Damaged(path.into()).into());
        };
        self.check_header(path, &String::from_utf8_lossy(header), body_length)?;

        Ok(Some(lines))
    }

    fn check_header(self, path: &Path, header: &str, body_length: u64) -> Result<()> {
        let fields: Vec<&str> = header.split_whitespace().collect();
        let ["crossmill", kind, version, length] = fields[..] else {
            return Err(Damaged(path.into()).into());
        };

        let number = version.parse::<u32>().ok();
        if number.is_some_and(|number| number > self.version) {
            return Err(usage(format!(
                "{} has format {version}: it needs a newer crossmill",
                path.display()
            )));
        }

        let is_this_format = kind == self.kind && number == Some(self.version);
        if !is_this_format || length.parse() != Ok(body_length) {
            return Err(Damaged(path.into()).into());
        }
        Ok(())
    }

    /// Atomically writes a file of one value.
    pub fn save<T: Serialize>(self, path: &Path, value: &T) -> Result<()> {
        self.save_with(path, value, std::iter::empty::<()>())
    }

    /// Atomically writes `head` on the first line and one item on each further line.
    pub fn save_with<H: Serialize, I: Serialize>(
        self,
        path: &Path,
        head: &H,
        items: impl IntoIterator<Item = I>,
    ) -> Result<()> {
        fs::write_atomic(path, self.encode(head, items)?)
    }

    /// The bytes that [`Self::save_with`] writes.
    pub fn encode<H: Serialize, I: Serialize>(
        self,
        head: &H,
        items: impl IntoIterator<Item = I>,
    ) -> Result<Vec<u8>> {
        let mut bytes = serde_json::to_vec(head)?;
        bytes.push(b'\n');
        for item in items {
            serde_json::to_writer(&mut bytes, &item)?;
            bytes.push(b'\n');
        }

        let header = self.header(bytes.len() as u64);
        bytes.splice(..0, header.bytes());
        Ok(bytes)
    }

    /// Atomically writes `head` on the first line, and then all of `tail`, which is no JSON.
    pub fn save_with_tail<H: Serialize>(self, path: &Path, head: &H, mut tail: File) -> Result<()> {
        let line = serde_json::to_string(head)? + "\n";
        let start = self.header(line.len() as u64 + tail.metadata()?.len()) + &line;

        tail.rewind()?;
        fs::replace_with(path, |file| {
            file.write_all(start.as_bytes())?;
            io::copy(&mut tail, file)?;
            Ok(())
        })
    }

    fn header(self, body_length: u64) -> String {
        format!("crossmill {} {} {body_length}\n", self.kind, self.version)
    }
}

/// The lines of a stored file, parsed one at a time.
pub struct StoredLines {
    path: PathBuf,
    reader: BufReader<File>,
    buffer: Vec<u8>,
}

impl StoredLines {
    /// The next line's value; `None` at the end of the file.
    pub fn read<T: DeserializeOwned>(&mut self) -> Result<Option<T>> {
        let line = self.next_line()?;
        if line.is_empty() {
            return Ok(None);
        }

        match serde_json::from_slice(line) {
            Ok(value) => Ok(Some(value)),
            Err(_) => Err(self.damaged()),
        }
    }

    /// The next line's value. The file is [`Damaged`] if it has none.
    pub fn require<T: DeserializeOwned>(&mut self) -> Result<T> {
        self.read()?.ok_or_else(|| self.damaged())
    }

    /// The values of all the remaining lines.
    pub fn rest<T: DeserializeOwned>(&mut self) -> Result<Vec<T>> {
        let mut values = Vec::new();
        while let Some(value) = self.read()? {
            values.push(value);
        }
        Ok(values)
    }

    /// All that follows the lines that have been read.
    pub fn into_tail(self) -> impl BufRead {
        self.reader
    }

    /// The line keeps its newline, so it is empty only at the end of the file.
    fn next_line(&mut self) -> Result<&[u8]> {
        self.buffer.clear();
        let result = self.reader.read_until(b'\n', &mut self.buffer);
        result.at("read", &self.path)?;
        Ok(&self.buffer)
    }

    fn damaged(&self) -> anyhow::Error {
        Damaged(self.path.clone()).into()
    }
}

/// A path as JSON can hold it: `%` and bytes that are not UTF-8 become `%XX`.
pub fn encode_path(path: &Path) -> String {
    let mut text = String::new();
    for chunk in path.as_os_str().as_bytes().utf8_chunks() {
        text.push_str(&chunk.valid().replace('%', "%25"));
        for byte in chunk.invalid() {
            text.push_str(&format!("%{byte:02X}"));
        }
    }
    text
}

/// Undoes [`encode_path`].
pub fn decode_path(text: &str) -> PathBuf {
    let bytes = percent_decode_str(text).collect();
    OsString::from_vec(bytes).into()
}

/// For `#[serde(with = "store::path")]`.
pub mod path {
    use super::{decode_path, encode_path};
    use serde::{Deserialize, Deserializer, Serializer};
    use std::path::{Path, PathBuf};

    pub fn serialize<S: Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&encode_path(path))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<PathBuf, D::Error> {
        Ok(decode_path(&String::deserialize(deserializer)?))
    }
}

#[cfg(test)]
mod tests {
    use super::{Damaged, StoredFormat, decode_path, encode_path};
    use std::ffi::OsString;
    use std::os::unix::ffi::OsStringExt;
    use std::path::PathBuf;

    const FORMAT: StoredFormat = StoredFormat {
        kind: "test",
        version: 1,
    };

    #[test]
    fn every_truncation_is_noticed() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("f");
        FORMAT.save_with(&path, &"head", [1, 2]).unwrap();
        assert_eq!(FORMAT.load::<String>(&path).unwrap().unwrap(), "head");

        let whole = std::fs::read(&path).unwrap();
        for length in 0..whole.len() {
            std::fs::write(&path, &whole[..length]).unwrap();
            let error = FORMAT.load::<String>(&path).unwrap_err();
            assert!(error.is::<Damaged>(), "cut at {length}");
        }
    }

    #[test]
    fn odd_paths_survive() {
        let path = PathBuf::from(OsString::from_vec(b"a%41/\xe9\n".to_vec()));
        assert_eq!(decode_path(&encode_path(&path)), path);
    }
}
