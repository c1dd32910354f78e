//! SHA-256 of bytes, streams, files and lists of fields, in hexadecimal; and POSIX `cksum`.

use crate::error::PathContext;
use crate::stop;
use anyhow::Result;
use crc::{CRC_32_CKSUM, Crc, Table};
use sha2::{Digest, Sha256};
use std::fs::File;
use std::io::{BufRead, BufReader, ErrorKind, Read};
use std::path::Path;

const CHUNK_BYTES: usize = 32 * 1024;

/// Hashes a sequence of fields. Each has its length before it, so no two sequences run together.
#[derive(Default)]
pub struct Fields {
    hasher: Sha256,
}

impl Fields {
    pub fn add(&mut self, field: impl AsRef<[u8]>) -> &mut Self {
        let field = field.as_ref();
        self.hasher.update((field.len() as u64).to_le_bytes());
        self.hasher.update(field);
        self
    }

    /// Returns the digest, and starts a new sequence.
    pub fn finish(&mut self) -> String {
        hex::encode(self.hasher.finalize_reset())
    }
}

pub fn of_bytes(bytes: impl AsRef<[u8]>) -> String {
    hex::encode(Sha256::digest(bytes))
}

pub fn of_file(path: &Path) -> Result<String> {
    let file = File::open(path).at("read", path)?;
    of_reader(file, |_| {}).at("read", path)
}

/// Hashes a stream, showing each chunk to `watch` on the way.
pub fn of_reader(reader: impl Read, mut watch: impl FnMut(&[u8])) -> Result<String> {
    let mut hasher = Sha256::new();
    for_each_chunk(reader, |chunk| {
        hasher.update(chunk);
        watch(chunk);
        Ok(())
    })?;
    Ok(hex::encode(hasher.finalize()))
}

/// What the POSIX `cksum` program prints first for a stream.
pub fn cksum(reader: impl Read) -> Result<u32> {
    static ALGORITHM: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_CKSUM);

    let mut crc = ALGORITHM.digest();
    let mut length = 0u64;
    for_each_chunk(reader, |chunk| {
        crc.update(chunk);
        length += chunk.len() as u64;
        Ok(())
    })?;

    // The length follows the content, lowest byte first, in as few bytes as it needs.
    while length > 0 {
        crc.update(&[length as u8]);
        length >>= 8;
    }
    Ok(crc.finalize())
}

/// Feeds a stream to `sink` in chunks, and gives up between two if a stop is requested.
pub fn for_each_chunk(reader: impl Read, mut sink: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    let mut reader = BufReader::with_capacity(CHUNK_BYTES, reader);
    loop {
        stop::checkpoint()?;
        let chunk = match reader.fill_buf() {
            Ok([]) => return Ok(()),
            Ok(chunk) => chunk,
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            Err(error) => return Err(error.into()),
        };

        sink(chunk)?;
        let length = chunk.len();
        reader.consume(length);
    }
}

#[cfg(test)]
mod tests {
    use super::{Fields, cksum, of_bytes};

    #[test]
    fn fields_are_hashed_with_their_lengths_however_many_there_are() {
        for count in [0, 1, 2000] {
            let mut fields = Fields::default();
            for _ in 0..count {
                fields.add("abc");
            }

            let expected = of_bytes(b"\x03\0\0\0\0\0\0\0abc".repeat(count));
            assert_eq!(fields.finish(), expected);
        }
    }

    #[test]
    fn cksum_agrees_with_posix() {
        assert_eq!(cksum(&b"123456789"[..]).unwrap(), 930766865);
        assert_eq!(cksum(&b""[..]).unwrap(), 4294967295);
    }
}
