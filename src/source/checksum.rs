//! Computes and compares the checksums that recipes give.

use crate::error::PathContext;
use crate::recipe::source::Checksum;
use crate::{archive, digest};
use anyhow::Result;
use std::fs::File;
use std::path::Path;

/// The file's checksum, of the same kind as `like`. SHA-256 if that has none.
pub fn of_file(path: &Path, like: &Checksum) -> Result<Checksum> {
    Ok(match like {
        Checksum::Blake3(known) => {
            let mut hasher = blake3::Hasher::new();
            digest::for_each_chunk(File::open(path).at("read", path)?, |chunk| {
                hasher.update(chunk);
            })?;
            let mut bytes = vec![0; if known.len() == 66 { 33 } else { 32 }];
            hasher.finalize_xof().fill(&mut bytes);
            Checksum::Blake3(hex::encode(bytes))
        }
        // A stream that does not decompress has no checksum that could match.
        Checksum::Cksum(_) => {
            Checksum::Cksum(digest::cksum(archive::decompressed(path)?).unwrap_or(0))
        }
        _ => Checksum::Sha256(digest::of_file(path)?),
    })
}

pub fn text(checksum: &Checksum) -> String {
    match checksum {
        Checksum::Sha256(digest) | Checksum::Blake3(digest) => digest.clone(),
        Checksum::Cksum(sum) => sum.to_string(),
        Checksum::Missing | Checksum::Waived => String::new(),
    }
}

/// What is wrong with the file, if anything.
pub fn mismatch(path: &Path, expected: &Checksum) -> Result<Option<String>> {
    let kind = match expected {
        Checksum::Missing | Checksum::Waived => return Ok(None),
        Checksum::Sha256(_) => "SHA-256 digest",
        Checksum::Blake3(_) => "BLAKE3 digest",
        Checksum::Cksum(_) => "checksum",
    };
    let found = of_file(path, expected)?;
    let remark = if archive::is_web_page(path) {
        " (it is a web page)"
    } else {
        ""
    };
    Ok((found != *expected).then(|| {
        format!(
            "wrong {kind}: expected {}, got {}{remark}",
            text(expected),
            text(&found)
        )
    }))
}
