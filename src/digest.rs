//! SHA-256 of text, streams and trees, and a memory of files that have not changed.

use crate::error::PathContext;
use crate::stop;
use anyhow::Result;
use sha2::{Digest, Sha256};
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;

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
        stop::checkpoint()?;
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
