//! The content of a file of any size, with changes that are not written yet.

use super::read_write::open_regular_file;
use anyhow::Result;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::rc::Rc;

const COPY_BUFFER_BYTES: usize = 256 << 10;

/// Only the changes are in memory. All other bytes are read from the original file when needed.
#[derive(Clone)]
pub struct LazyContent {
    /// `None` if the content is new throughout.
    original: Option<Rc<File>>,
    original_length: usize,
    length: usize,
    /// The changes, oldest first.
    changes: Vec<ChangedBytes>,
}

#[derive(Clone, PartialEq)]
struct ChangedBytes {
    start: usize,
    bytes: Vec<u8>,
}

impl LazyContent {
    /// The content of a regular file.
    pub fn of_file(path: &Path) -> Result<Self> {
        let (file, length) = open_regular_file(path)?;
        let length = length as usize;
        Ok(Self {
            original: Some(file.into()),
            original_length: length,
            length,
            changes: Vec::new(),
        })
    }

    pub fn length(&self) -> usize {
        self.length
    }

    /// The `size` bytes at `start`. `None` if they reach beyond the end, or cannot be read.
    pub fn get(&self, start: usize, size: usize) -> Option<Vec<u8>> {
        self.check_bounds(start, size)?;
        let mut bytes = vec![0; size];
        self.fill(start, &mut bytes).ok()?;
        Some(bytes)
    }

    /// Overwrites the bytes at `start`. `None` if they would reach beyond the end.
    #[must_use]
    pub fn put(&mut self, start: usize, bytes: Vec<u8>) -> Option<()> {
        self.check_bounds(start, bytes.len())?;
        self.changes.push(ChangedBytes { start, bytes });
        Some(())
    }

    /// Appends zeroes up to this length.
    pub fn grow_to(&mut self, length: usize) {
        self.length = self.length.max(length);
    }

    /// Whether two contents of one file have had the same changes.
    pub fn is_changed_like(&self, other: &Self) -> bool {
        self.length == other.length && self.changes == other.changes
    }

    pub fn reader(&self) -> impl Read + Seek {
        ContentReader {
            content: self,
            position: 0,
        }
    }

    pub fn write_to(&self, writer: &mut impl Write) -> io::Result<()> {
        let mut reader = BufReader::with_capacity(COPY_BUFFER_BYTES, self.reader());
        io::copy(&mut reader, writer)?;
        Ok(())
    }

    fn check_bounds(&self, start: usize, size: usize) -> Option<()> {
        (start.checked_add(size)? <= self.length).then_some(())
    }

    /// Fills `buffer` with the bytes at `start`, which must lie within the content.
    fn fill(&self, start: usize, buffer: &mut [u8]) -> io::Result<()> {
        let original_size = self.original_length.saturating_sub(start);
        let (from_file, appended) = buffer.split_at_mut(original_size.min(buffer.len()));
        if let Some(file) = &self.original {
            file.read_exact_at(from_file, start as u64)?;
        }
        appended.fill(0);

        let end = start + buffer.len();
        for change in &self.changes {
            let shared = start.max(change.start)..end.min(change.start + change.bytes.len());
            if !shared.is_empty() {
                let new_bytes = &change.bytes[counted_from(change.start, &shared)];
                buffer[counted_from(start, &shared)].copy_from_slice(new_bytes);
            }
        }
        Ok(())
    }
}

impl From<Vec<u8>> for LazyContent {
    fn from(bytes: Vec<u8>) -> Self {
        Self {
            original: None,
            original_length: 0,
            length: bytes.len(),
            changes: vec![ChangedBytes { start: 0, bytes }],
        }
    }
}

fn counted_from(origin: usize, range: &Range<usize>) -> Range<usize> {
    range.start - origin..range.end - origin
}

struct ContentReader<'a> {
    content: &'a LazyContent,
    position: usize,
}

impl Read for ContentReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let left = self.content.length.saturating_sub(self.position);
        let size = buffer.len().min(left);
        self.content.fill(self.position, &mut buffer[..size])?;
        self.position += size;
        Ok(size)
    }
}

impl Seek for ContentReader<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position as usize),
            SeekFrom::End(distance) => self.content.length.checked_add_signed(distance as isize),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance as isize),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::LazyContent;

    #[test]
    fn a_named_pipe_is_refused() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("pipe");
        crate::fs::mkfifo(&path, 0o644).unwrap();

        let error = LazyContent::of_file(&path).err().unwrap();
        assert!(error.to_string().contains("it is not a regular file"));
    }

    #[test]
    fn later_changes_cover_earlier_ones_and_the_file_stays() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("file");
        std::fs::write(&path, "abcdef").unwrap();

        let mut content = LazyContent::of_file(&path).unwrap();
        assert_eq!(content.put(5, "XY".into()), None);
        content.grow_to(9);
        content.put(1, "123".into()).unwrap();
        content.put(3, "-".into()).unwrap();
        content.put(5, "XY".into()).unwrap();

        let expected = b"a12-eXY\0\0";
        for start in 0..=expected.len() {
            for end in start..=expected.len() {
                let bytes = content.get(start, end - start).unwrap();
                assert_eq!(bytes, expected[start..end]);
            }
        }
        assert_eq!(content.get(8, 2), None);
        assert_eq!(content.get(usize::MAX, 2), None);

        let mut written = Vec::new();
        content.write_to(&mut written).unwrap();
        assert_eq!(written, expected);
        assert_eq!(std::fs::read(&path).unwrap(), b"abcdef");
    }
}
