//! Reads the three pax forms of a sparse tar member, which the `tar` crate hands over undecoded.
//!
//! Such a member stores only the pieces between its holes, and a map with the offset and length of
//! each. Forms 0.0 and 0.1 have the map in pax records, and form 1.0 at the start of the data.

use anyhow::{Context, Result, ensure};
use std::collections::VecDeque;
use std::ffi::OsStr;
use std::io::{self, Read};
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

const BLOCK_BYTES: usize = 512;
const MAX_MAP_BYTES: usize = 16 << 20;

/// A member's `GNU.sparse.*` records in their order, each as a key without that prefix and a value.
pub(super) struct SparseRecords(Vec<(String, Vec<u8>)>);

impl SparseRecords {
    /// Reads a member's sparse records. `None` if the member is not sparse.
    pub fn of(entry: &mut tar::Entry<impl Read>) -> Option<Self> {
        let mut records = Vec::new();
        for record in entry.pax_extensions().ok()??.flatten() {
            if let Ok(key) = record.key()
                && let Some(key) = key.strip_prefix("GNU.sparse.")
            {
                records.push((key.to_owned(), record.value_bytes().to_owned()));
            }
        }

        if records.is_empty() {
            return None;
        }
        Some(Self(records))
    }

    /// The file's true name. Forms 0.1 and 1.0 put a made-up name into the header.
    pub fn real_name(&self) -> Option<&Path> {
        let name = self.first(&["name"])?;
        Some(Path::new(OsStr::from_bytes(name)))
    }

    fn real_size(&self) -> Result<u64> {
        let text = self.first(&["size", "realsize"]).context("no size")?;
        parse_numbers(text, ',')?.pop().context("no size")
    }

    /// Whether the member has form 1.0, the only form with a version record.
    fn is_map_in_data(&self) -> bool {
        self.first(&["major"]).is_some()
    }

    /// The offset and length of each piece. Form 0.0 has two records for each piece, and form 0.1
    /// has one list.
    fn map(&self) -> Result<Vec<u64>> {
        let mut map = Vec::new();
        for (key, value) in &self.0 {
            if matches!(key.as_str(), "map" | "offset" | "numbytes") {
                map.extend(parse_numbers(value, ',')?);
            }
        }
        Ok(map)
    }

    fn first(&self, keys: &[&str]) -> Option<&[u8]> {
        let (_, value) = self
            .0
            .iter()
            .find(|(key, _)| keys.contains(&key.as_str()))?;
        Some(value)
    }
}

/// The member's true content: its stored pieces, with zeroes between them.
pub(super) struct SparseFile<R> {
    pub size: u64,
    /// Where the pieces that are still to be read lie in the true content.
    pieces: VecDeque<Range<u64>>,
    position: u64,
    stored: R,
}

impl<R: Read> SparseFile<R> {
    pub fn new(records: &SparseRecords, mut stored: R) -> Result<Self> {
        let map = if records.is_map_in_data() {
            read_map(&mut stored)?
        } else {
            records.map()?
        };

        let mut pieces = VecDeque::new();
        let (pairs, _unpaired) = map.as_chunks();
        for &[offset, length] in pairs {
            pieces.push_back(offset..offset.saturating_add(length));
        }

        Ok(Self {
            size: records.real_size()?,
            pieces,
            position: 0,
            stored,
        })
    }

    /// The piece at or after the current position. Past the last piece, an empty range at the
    /// file's end.
    fn next_piece(&mut self) -> Range<u64> {
        while let Some(piece) = self.pieces.front() {
            if piece.end > self.position {
                return piece.clone();
            }
            self.pieces.pop_front();
        }
        self.size..self.size
    }

    /// As much of `buffer` as can be filled before the position reaches `end`.
    fn up_to<'b>(&self, end: u64, buffer: &'b mut [u8]) -> &'b mut [u8] {
        let distance = end.min(self.size).saturating_sub(self.position);
        let length = distance.min(buffer.len() as u64) as usize;
        &mut buffer[..length]
    }
}

impl<R: Read> Read for SparseFile<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let piece = self.next_piece();

        let length = if self.position < piece.start {
            let hole = self.up_to(piece.start, buffer);
            hole.fill(0);
            hole.len()
        } else {
            let data = self.up_to(piece.end, buffer);
            self.stored.read(data)?
        };

        self.position += length as u64;
        Ok(length)
    }
}

/// Reads the map of form 1.0. It is whole blocks of lines: a count of pieces, then two numbers for
/// each, then zeroes.
fn read_map(stored: &mut impl Read) -> Result<Vec<u64>> {
    let mut text = Vec::new();
    let mut lines = 0;
    loop {
        let mut block = [0; BLOCK_BYTES];
        stored.read_exact(&mut block)?;
        lines += block.iter().filter(|&&byte| byte == b'\n').count() as u64;
        text.extend(block.iter().filter(|&&byte| byte != 0));

        let first_line = text.split(|&byte| byte == b'\n').next().unwrap_or_default();
        let piece_count = parse_numbers(first_line, '\n')?.pop().context("no count")?;
        if lines > piece_count.saturating_mul(2) {
            return Ok(parse_numbers(&text, '\n')?.split_off(1));
        }
        ensure!(text.len() < MAX_MAP_BYTES, "too many pieces");
    }
}

fn parse_numbers(text: &[u8], separator: char) -> Result<Vec<u64>> {
    let mut numbers = Vec::new();
    for word in String::from_utf8_lossy(text).split_terminator(separator) {
        numbers.push(word.parse()?);
    }
    Ok(numbers)
}

#[cfg(test)]
mod tests {
    use super::{BLOCK_BYTES, SparseFile, SparseRecords};
    use anyhow::Result;
    use std::io::Read;

    /// `records` has words of the form `key=value`.
    fn expand(records: &str, stored: &[u8]) -> Result<Vec<u8>> {
        let pairs = records.split(' ').filter_map(|word| word.split_once('='));
        let records = pairs.map(|(key, value)| (key.into(), value.into()));

        let mut content = Vec::new();
        SparseFile::new(&SparseRecords(records.collect()), stored)?.read_to_end(&mut content)?;
        Ok(content)
    }

    #[test]
    fn all_three_forms_give_the_same_content() {
        let mut with_map = b"2\n1\n2\n5\n1\n".to_vec();
        with_map.resize(BLOCK_BYTES, 0);
        with_map.extend(b"abc");

        let forms: [(&str, &[u8]); 3] = [
            ("size=8 offset=1 numbytes=2 offset=5 numbytes=1", b"abc"),
            ("size=8 map=1,2,5,1", b"abc"),
            ("major=1 realsize=8", &with_map),
        ];
        for (records, stored) in forms {
            assert_eq!(expand(records, stored).unwrap(), b"\0ab\0\0c\0\0");
        }
    }

    #[test]
    fn a_piece_cannot_make_the_file_longer_than_its_size() {
        let records = format!("size=2 map=1,{}", u64::MAX);
        assert_eq!(expand(&records, b"abc").unwrap(), b"\0a");
    }

    #[test]
    fn a_damaged_map_is_an_error() {
        for records in ["map=0,1", "size=1 map=0,x", "major=1 realsize=1"] {
            assert!(expand(records, b"a").is_err(), "{records}");
        }
    }
}
