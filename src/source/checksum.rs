//! Computes and compares the checksums that recipes give.

use crate::error::PathContext;
use crate::recipe::source::Checksum;
use crate::{archive, digest};
use anyhow::Result;
use std::fs::File;
use std::path::Path;

/// The digest length that KISS uses for BLAKE3: one byte more than usual, to tell its digests from
/// SHA-256's.
const LONG_BLAKE3_BYTES: usize = 33;

/// A message if the file does not have the expected checksum.
pub fn mismatch(path: &Path, expected: &Checksum) -> Result<Option<String>> {
    let kind = match expected {
        Checksum::Missing | Checksum::Waived => return Ok(None),
        Checksum::Sha256(_) => "SHA-256 digest",
        Checksum::Blake3(_) => "BLAKE3 digest",
        Checksum::Cksum(_) => "checksum",
    };

    let found = of_file(path, expected)?;
    if found == *expected {
        return Ok(None);
    }

    let mut message = format!(
        "wrong {kind}: expected {}, got {}",
        text(expected),
        text(&found)
    );
    if archive::is_web_page(path) {
        message.push_str(" (it is a web page)");
    } else {
        message.push_str(" (if it is meant to be new, the command `checksum` updates the recipe)");
    }
    Ok(Some(message))
}

/// The file's checksum, of the same kind as `like`. It is SHA-256 if `like` is missing or waived.
pub fn of_file(path: &Path, like: &Checksum) -> Result<Checksum> {
    match like {
        Checksum::Blake3(known) if known.len() == 2 * LONG_BLAKE3_BYTES => {
            blake3_of_file(path, LONG_BLAKE3_BYTES)
        }
        Checksum::Blake3(_) => blake3_of_file(path, blake3::OUT_LEN),
        Checksum::Cksum(_) => {
            // A stream that does not decompress has no checksum that could match.
            let sum = digest::cksum(archive::decompressed(path)?).unwrap_or(0);
            Ok(Checksum::Cksum(sum))
        }
        Checksum::Sha256(_) | Checksum::Missing | Checksum::Waived => {
            Ok(Checksum::Sha256(digest::of_file(path)?))
        }
    }
}

/// The checksum as a recipe writes it; empty if there is none.
pub fn text(checksum: &Checksum) -> String {
    match checksum {
        Checksum::Sha256(digest) | Checksum::Blake3(digest) => digest.clone(),
        Checksum::Cksum(sum) => sum.to_string(),
        Checksum::Missing | Checksum::Waived => String::new(),
    }
}

fn blake3_of_file(path: &Path, length: usize) -> Result<Checksum> {
    let file = File::open(path).at("read", path)?;
    let mut hasher = blake3::Hasher::new();
    digest::for_each_chunk(file, |chunk| {
        hasher.update(chunk);
        Ok(())
    })?;

    let mut bytes = vec![0; length];
    hasher.finalize_xof().fill(&mut bytes);
    Ok(Checksum::Blake3(hex::encode(bytes)))
}
