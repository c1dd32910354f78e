//! What passes between the `checksum` command, which fetches and writes, and a recipe format,
//! which knows where in a recipe the checksums go.

use crate::recipe::source::{Checksum, Location, Source};
use crate::{fs, text};
use anyhow::Result;
use std::path::{Path, PathBuf};

/// Fetches a source, and gives its digest by the same algorithm as the checksum that is passed.
/// That is SHA-256 for [`Checksum::Missing`].
pub type DigestOf<'a> = dyn Fn(&Source, &Checksum) -> Result<String> + 'a;

/// The content that a recipe's file should have. It may have it already.
pub struct ChecksumEdit {
    pub file: PathBuf,
    pub content: Vec<u8>,
}

/// Only a single file can have a checksum. A directory or a repository cannot.
pub fn takes_checksum(location: &Location) -> bool {
    match location {
        Location::Remote(_) => true,
        Location::Local(path) => !path.is_dir(),
        Location::Git { .. } | Location::Other { .. } => false,
    }
}

/// The file's bytes as they are, so that an edit keeps line ends and comments. Only UTF-16 is
/// converted.
pub fn read_for_editing(path: &Path) -> Result<Vec<u8>> {
    let bytes = fs::read(path)?;
    let is_utf16 = bytes.contains(&0);
    if is_utf16 {
        return Ok(text::decode(&bytes).into_owned().into_bytes());
    }
    Ok(bytes)
}
