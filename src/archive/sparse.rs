//! Reads the three pax forms of a sparse tar member, which the `tar` crate hands over undecoded.

use anyhow::{Context, Result, ensure};
use std::collections::VecDeque;
use std::ffi::OsStr;
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

const BLOCK: usize = 512;
const MAX_MAP_BYTES: usize = 16 << 20;

/// The member's true content: its stored pieces, with zeroes between them.
pub struct Sparse<R> {
    pub name: Option<PathBuf>,
    pub size: u64,
    /// Each stored piece's start and end.
    pieces: VecDeque<(u64, u64)>,
    position: u64,
    stored: R,
}

/// The member's `GNU.sparse.*` records, without that prefix. None for an ordinary member.
pub fn records<R: Read>(entry: &mut tar::Entry<R>) -> Vec<(String, Vec<u8>)> {
    let all = entry
        .pax_extensions()
        .ok()
        .flatten()
        .into_iter()
        .flatten()
        .flatten();
    all.filter_map(|record| {
        Some((
            record.key().ok()?.strip_prefix("GNU.sparse.")?.into(),
            record.value_bytes().into(),
        ))
    })
    .collect()
}

fn numbers(text: &[u8], separator: char) -> Result<Vec<u64>> {
    String::from_utf8_lossy(text)
        .split_terminator(separator)
        .map(|number| Ok(number.parse()?))
        .collect()
}

/// Form 1.0 starts the data with whole blocks of lines: a count of pieces, then two numbers for each.
fn map_in_data(stored: &mut impl Read) -> Result<Vec<u64>> {
    let (mut text, mut lines) = (Vec::new(), 0);
    loop {
        let mut block = [0; BLOCK];
        stored.read_exact(&mut block)?;
        lines += block.iter().filter(|byte| **byte == b'\n').count() as u64;
        text.extend(block.iter().filter(|byte| **byte != 0));
        let count = numbers(
            text.split(|byte| *byte == b'\n').next().unwrap_or_default(),
            '\n',
        )?
        .pop()
        .context("no count")?;
        if lines > count.saturating_mul(2) {
            return Ok(numbers(&text, '\n')?.split_off(1));
        }
        ensure!(text.len() < MAX_MAP_BYTES, "too many pieces");
    }
}

impl<R: Read> Sparse<R> {
    pub fn new(records: &[(String, Vec<u8>)], mut stored: R) -> Result<Self> {
        let all = |keys: &'static [&str]| {
            records
                .iter()
                .filter(move |(key, _)| keys.contains(&key.as_str()))
                .map(|(_, value)| value)
        };
        let map = match all(&["major"]).next() {
            Some(_) => map_in_data(&mut stored)?,
            None => all(&["map", "offset", "numbytes"])
                .map(|text| numbers(text, ','))
                .collect::<Result<Vec<_>>>()?
                .concat(),
        };
        let size = numbers(all(&["size", "realsize"]).next().context("no size")?, ',')?
            .pop()
            .context("no size")?;
        let pieces = map
            .chunks_exact(2)
            .map(|pair| (pair[0], pair[0].saturating_add(pair[1])))
            .collect();
        Ok(Self {
            name: all(&["name"])
                .next()
                .map(|name| OsStr::from_bytes(name).into()),
            size,
            pieces,
            position: 0,
            stored,
        })
    }
}

impl<R: Read> Read for Sparse<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self
            .pieces
            .front()
            .is_some_and(|(_, end)| *end <= self.position)
        {
            self.pieces.pop_front();
        }
        let (start, end) = self
            .pieces
            .front()
            .copied()
            .unwrap_or((self.size, self.size));
        let is_hole = self.position < start;
        let room = (if is_hole { start } else { end }
            .min(self.size)
            .saturating_sub(self.position))
        .min(buffer.len() as u64) as usize;
        buffer[..room].fill(0);
        let length = if is_hole {
            room
        } else {
            self.stored.read(&mut buffer[..room])?
        };
        self.position += length as u64;
        Ok(length)
    }
}
