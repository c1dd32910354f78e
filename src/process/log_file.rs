//! A log that the driver and the commands it starts both append to.

use crate::error::PathContext;
use crate::fs;
use crate::urls::redact;
use anyhow::Result;
use std::fmt::Display;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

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

    pub fn append(path: &Path) -> Result<Self> {
        let file = File::options()
            .append(true)
            .create(true)
            .open(path)
            .at("write", path)?;
        Ok(Self {
            path: path.into(),
            file,
        })
    }

    /// A log for work whose details nobody will read.
    pub fn discard() -> Result<Self> {
        Self::append(Path::new("/dev/null"))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Appends a line, less any passwords. A log that cannot be written fails no build.
    pub fn line(&self, text: impl Display) {
        let _ = (&self.file).write_all(redact(&format!("{text}\n")).as_bytes());
    }

    pub fn handle(&self) -> Result<File> {
        self.file.try_clone().at("write", &self.path)
    }

    /// The current length, for [`tail`].
    pub fn mark(&self) -> u64 {
        self.file.metadata().map_or(0, |meta| meta.len())
    }
}

/// The last `count` non-empty lines of a file, from byte `mark` on.
pub fn tail(path: &Path, mark: u64, count: usize) -> Vec<String> {
    const WINDOW: u64 = 64 * 1024;
    let mut bytes = Vec::new();
    if let Ok(mut file) = File::open(path) {
        let start = file
            .metadata()
            .map_or(0, |meta| meta.len())
            .saturating_sub(WINDOW)
            .max(mark);
        let _ = file
            .seek(SeekFrom::Start(start))
            .and_then(|_| file.take(WINDOW).read_to_end(&mut bytes));
    }
    let text = String::from_utf8_lossy(&bytes);
    let lines: Vec<&str> = text
        .lines()
        .filter(|line| !line.trim().is_empty())
        .collect();
    let shown = &lines[lines.len().saturating_sub(count)..];
    shown
        .iter()
        .map(|line| {
            redact(line)
                .chars()
                .filter(|c| *c == '\t' || !c.is_control())
                .take(400)
                .collect()
        })
        .collect()
}

/// Hands a file to `sink` in pieces, from byte `mark` on.
pub fn copy_from(path: &Path, mark: u64, sink: impl FnMut(&[u8])) {
    if let Ok(mut file) = File::open(path)
        && file.seek(SeekFrom::Start(mark)).is_ok()
    {
        let _ = crate::digest::for_each_chunk(file, sink);
    }
}
