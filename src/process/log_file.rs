//! A log that crossmill and the commands it starts both append to.

use crate::error::PathContext;
use crate::urls::redact;
use crate::{digest, fs};
use anyhow::Result;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};

/// [`tail`] reads no more than this from the end of a log.
const MAX_TAIL_BYTES: u64 = 64 * 1024;

/// [`lines_from`] cuts a line after so many bytes.
const MAX_LINE_BYTES: u64 = 1 << 20;

/// [`printable`] keeps so many characters of a line.
const MAX_LINE_CHARS: usize = 400;

/// An open log. Every write goes to its end, whichever process makes it.
pub struct LogFile {
    path: PathBuf,
    file: File,
}

impl LogFile {
    /// Starts an empty log.
    pub fn create(path: &Path) -> Result<Self> {
        fs::remove(path)?;
        Self::append(path)
    }

    /// Continues a log, or starts one.
    pub fn append(path: &Path) -> Result<Self> {
        let opened = File::options().append(true).create(true).open(path);
        Ok(Self {
            path: path.into(),
            file: opened.at("write", path)?,
        })
    }

    /// A log for work whose details nobody will read.
    pub fn discard() -> Result<Self> {
        Self::append(Path::new("/dev/null"))
    }

    /// The log of a child of crossmill's own, whose errors already go to one.
    pub fn standard_error() -> Result<Self> {
        Ok(Self {
            path: "/dev/stderr".into(),
            file: io::stderr().as_fd().try_clone_to_owned()?.into(),
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Appends a line, less any passwords. A log that cannot be written fails no build.
    pub fn line(&self, text: impl Display) {
        let line = format!("{text}\n");
        let _ = (&self.file).write_all(redact(&line).as_bytes());
    }

    /// Another descriptor of the log, for a child's output.
    pub fn handle(&self) -> Result<File> {
        self.file.try_clone().at("write", &self.path)
    }

    /// The current length. Given to [`tail`] or [`copy_from`], it selects what is written later.
    pub fn mark(&self) -> u64 {
        self.file.metadata().map_or(0, |meta| meta.len())
    }
}

/// The last `count` non-empty lines of a file, from byte `mark` on, made fit to be shown.
pub fn tail(path: &Path, mark: u64, count: usize) -> Vec<String> {
    let bytes = read_end(path, mark).unwrap_or_default();
    let text = String::from_utf8_lossy(&bytes);

    let mut lines: Vec<&str> = text.lines().collect();
    lines.retain(|line| !line.trim().is_empty());

    let first = lines.len().saturating_sub(count);
    lines[first..].iter().map(|line| printable(line)).collect()
}

/// Every line of a file from byte `mark` on. A very long line comes in pieces. A line that is shown
/// must be made [`printable`].
pub fn lines_from(path: &Path, mark: u64) -> io::Result<impl Iterator<Item = String>> {
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(mark))?;

    let mut reader = BufReader::new(file);
    let mut line = Vec::new();
    Ok(std::iter::from_fn(move || {
        line.clear();
        let mut piece = reader.by_ref().take(MAX_LINE_BYTES);
        if piece.read_until(b'\n', &mut line).ok()? == 0 {
            return None;
        }
        let text = line.strip_suffix(b"\n").unwrap_or(&line);
        Some(String::from_utf8_lossy(text).into_owned())
    }))
}

fn read_end(path: &Path, mark: u64) -> io::Result<Vec<u8>> {
    let mut file = File::open(path)?;
    let length = file.metadata()?.len();
    let start = length.saturating_sub(MAX_TAIL_BYTES).max(mark);
    file.seek(SeekFrom::Start(start))?;

    let mut bytes = Vec::new();
    file.take(MAX_TAIL_BYTES).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The start of the line, without passwords, and without characters that steer a terminal.
pub fn printable(line: &str) -> String {
    let line = redact(line);
    let harmless = line.chars().filter(|&c| c == '\t' || !c.is_control());
    harmless.take(MAX_LINE_CHARS).collect()
}

/// Hands a file to `sink` in chunks, from byte `mark` on.
pub fn copy_from(path: &Path, mark: u64, mut sink: impl FnMut(&[u8])) {
    if let Ok(mut file) = File::open(path)
        && file.seek(SeekFrom::Start(mark)).is_ok()
    {
        let _ = digest::for_each_chunk(file, |chunk| {
            sink(chunk);
            Ok(())
        });
    }
}
