//! Searches a file or a stream of any size, and holds only a small one in memory.

use crate::error::PathContext;
use crate::stop;
use anyhow::Result;
use memchr::memmem;
use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom, Write};
use std::ops::ControlFlow;
use std::os::unix::fs::FileExt;
use std::path::Path;

/// Content up to this size is held in memory.
pub const MAX_SMALL_BYTES: u64 = 16 << 20;

/// Larger content is read in windows of this size.
const WINDOW_BYTES: u64 = 1 << 20;

/// The bytes that two neighbouring windows share. A match of up to this length therefore lies
/// whole in one window.
const OVERLAP_BYTES: u64 = 32 << 10;

/// The distance between the starts of two neighbouring windows.
const WINDOW_DISTANCE: u64 = WINDOW_BYTES - OVERLAP_BYTES;

/// Bytes that can be read many times.
pub enum Searchable {
    Small(Vec<u8>),
    Large { file: File, length: u64 },
}

pub trait SeekableReader: BufRead + Seek {}

impl<T: BufRead + Seek> SeekableReader for T {}

impl Searchable {
    pub fn open(path: &Path) -> Result<Self> {
        let length = path.metadata().at("read", path)?.len();
        if length <= MAX_SMALL_BYTES {
            return Ok(Self::Small(super::read(path)?));
        }
        let file = File::open(path).at("read", path)?;
        Ok(Self::Large { file, length })
    }

    /// Keeps what `stream` gives before it ends or fails, and returns that failure beside it. A large
    /// stream goes into a nameless file in `scratch_dir`.
    pub fn spool(stream: impl Read, scratch_dir: &Path) -> Result<(Self, Option<io::Error>)> {
        let mut spooled = tempfile::spooled_tempfile_in(MAX_SMALL_BYTES as usize, scratch_dir);
        let mut stream = BufReader::new(stream);

        let failure = loop {
            match stream.fill_buf() {
                Ok([]) => break None,
                Ok(chunk) => {
                    let length = spooled.write(chunk).at("write in", scratch_dir)?;
                    stream.consume(length);
                }
                Err(error) => break Some(error),
            }
        };

        let content = match spooled.into_inner() {
            tempfile::SpooledData::InMemory(bytes) => Self::Small(bytes.into_inner()),
            tempfile::SpooledData::OnDisk(file) => Self::Large {
                length: file.metadata()?.len(),
                file,
            },
        };
        Ok((content, failure))
    }

    /// All of a small content, and the first window of a large one.
    pub fn start(&self) -> Result<Cow<'_, [u8]>> {
        match self {
            Self::Small(bytes) => Ok(bytes.into()),
            Self::Large { file, .. } => {
                let mut window = vec![0; WINDOW_BYTES as usize];
                file.read_exact_at(&mut window, 0)?;
                Ok(window.into())
            }
        }
    }

    /// Only one reader of a content may be in use at a time. A search counts as a reader.
    pub fn reader_at(&self, position: u64) -> Result<Box<dyn SeekableReader + '_>> {
        let mut reader: Box<dyn SeekableReader> = match self {
            Self::Small(bytes) => Box::new(Cursor::new(bytes)),
            Self::Large { file, .. } => Box::new(BufReader::new(file)),
        };
        reader.seek(SeekFrom::Start(position))?;
        Ok(reader)
    }

    pub fn contains(&self, needle: &[u8]) -> Result<bool> {
        let finder = memmem::Finder::new(needle);
        let end = self.visit_windows(|_, window| match finder.find(window) {
            Some(_) => ControlFlow::Break(()),
            None => ControlFlow::Continue(()),
        })?;
        Ok(end.is_break())
    }

    pub fn positions_of(&self, needle: &[u8]) -> Result<BTreeSet<u64>> {
        let mut positions = BTreeSet::new();
        let _ = self.visit_windows(|start, window| {
            let found = memmem::find_iter(window, needle);
            positions.extend(found.map(|offset| start + offset as u64));
            ControlFlow::Continue(())
        })?;
        Ok(positions)
    }

    /// Shows `visit` a small content whole, and a large one in windows that overlap.
    pub fn for_each_window(&self, mut visit: impl FnMut(&[u8])) -> Result<()> {
        let _ = self.visit_windows(|_, window| {
            visit(window);
            ControlFlow::Continue(())
        })?;
        Ok(())
    }

    pub fn length(&self) -> u64 {
        match self {
            Self::Small(bytes) => bytes.len() as u64,
            Self::Large { length, .. } => *length,
        }
    }

    /// `visit` gets each window's position and bytes.
    fn visit_windows(
        &self,
        mut visit: impl FnMut(u64, &[u8]) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>> {
        match self {
            Self::Small(bytes) => Ok(visit(0, bytes)),
            Self::Large { .. } => visit_stream(self.reader_at(0)?, visit),
        }
    }
}

/// Whether a stream has one of the `needles` at a place that `counts` accepts. `counts` gets the
/// position, and the bytes from there on: at least [`OVERLAP_BYTES`], unless the stream ends sooner.
pub fn has_match(
    stream: impl Read,
    needles: &[&[u8]],
    counts: impl Fn(u64, &[u8]) -> bool,
) -> Result<bool> {
    let end = visit_stream(stream, |start, window| {
        // A match in the overlap is left to the next window, which shows more of what follows it.
        let is_last = (window.len() as u64) < WINDOW_BYTES;
        let is_own = |offset: &usize| is_last || (*offset as u64) < WINDOW_DISTANCE;

        for needle in needles {
            let mut offsets = memmem::find_iter(window, needle).filter(is_own);
            if offsets.any(|offset| counts(start + offset as u64, &window[offset..])) {
                return ControlFlow::Break(());
            }
        }
        ControlFlow::Continue(())
    })?;
    Ok(end.is_break())
}

/// Shows `visit` each window's position and bytes. Only the last window is not full.
fn visit_stream(
    mut stream: impl Read,
    mut visit: impl FnMut(u64, &[u8]) -> ControlFlow<()>,
) -> Result<ControlFlow<()>> {
    let mut window = Vec::new();
    let mut start = 0;
    loop {
        stop::checkpoint()?;
        let room = WINDOW_BYTES - window.len() as u64;
        stream.by_ref().take(room).read_to_end(&mut window)?;

        let flow = visit(start, &window);
        if flow.is_break() || (window.len() as u64) < WINDOW_BYTES {
            return Ok(flow);
        }
        window.drain(..WINDOW_DISTANCE as usize);
        start += WINDOW_DISTANCE;
    }
}

#[cfg(test)]
mod tests {
    use super::{MAX_SMALL_BYTES, Searchable, WINDOW_BYTES, has_match};

    #[test]
    fn a_match_is_never_judged_by_a_part_of_its_text() {
        let place = WINDOW_BYTES - 6;
        let mut bytes = vec![0; 2 * WINDOW_BYTES as usize];
        bytes[place as usize..][..8].copy_from_slice(b"needle.h");
        let has = |counts: &dyn Fn(u64, &[u8]) -> bool| {
            has_match(bytes.as_slice(), &[b"thread", b"needle"], counts).unwrap()
        };

        assert!(has(&|position, _| position == place));
        assert!(!has(&|_, rest| !rest.starts_with(b"needle.h")));
    }

    #[test]
    fn a_word_is_found_once_wherever_a_window_ends() {
        let mut bytes = vec![0; MAX_SMALL_BYTES as usize + 100];
        let places = [0, WINDOW_BYTES - 20, WINDOW_BYTES - 3, MAX_SMALL_BYTES + 94];
        for place in places {
            bytes[place as usize..][..6].copy_from_slice(b"needle");
        }

        let (content, _) = Searchable::spool(bytes.as_slice(), &std::env::temp_dir()).unwrap();
        assert!(matches!(content, Searchable::Large { .. }));
        assert_eq!(content.positions_of(b"needle").unwrap(), places.into());
        assert!(!content.contains(b"thread").unwrap());
    }
}
