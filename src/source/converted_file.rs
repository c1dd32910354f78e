//! A file of the tree that a recipe lists as a source, after an editor or git has converted it.

use super::checksum;
use crate::fs::scratch::ScratchFile;
use crate::recipe::is_named_as_patch;
use crate::recipe::source::Checksum;
use crate::{fs, text};
use anyhow::Result;
use std::borrow::Cow;
use std::io::Write;
use std::path::Path;

/// A larger file is no text that anyone edits, and is not read into memory.
const MAX_TEXT_BYTES: u64 = 64 << 20;

/// The file without CRLF, byte-order mark and UTF-16, if that is what the checksum was taken of.
pub fn original(path: &Path, expected: &Checksum) -> Result<Option<Vec<u8>>> {
    if !expected.is_known() || !may_be_text(path) {
        return Ok(None);
    }

    let content = fs::read(path)?;
    for candidate in [text::to_script(&content), text::to_byte_text(&content)] {
        if let Cow::Owned(candidate) = candidate
            && has_checksum(&candidate, expected)?
        {
            return Ok(Some(candidate));
        }
    }
    Ok(None)
}

/// What a build gets in place of the file's own bytes, if anything.
pub fn replacement(path: &Path, expected: &Checksum) -> Result<Option<Vec<u8>>> {
    if let Some(original) = original(path, expected)? {
        return Ok(Some(original));
    }

    // The recipe will hand it to `patch`, which copes with CRLF but with no encoding.
    if is_named_as_patch(path)
        && may_be_text(path)
        && let Cow::Owned(plain) = text::to_byte_text(&fs::read(path)?)
        && !text::is_binary(&plain)
    {
        return Ok(Some(plain));
    }
    Ok(None)
}

fn may_be_text(path: &Path) -> bool {
    let metadata = path.metadata();
    metadata.is_ok_and(|meta| meta.is_file() && meta.len() <= MAX_TEXT_BYTES)
}

fn has_checksum(content: &[u8], expected: &Checksum) -> Result<bool> {
    let mut scratch = ScratchFile::new()?;
    scratch.file.write_all(content)?;
    Ok(checksum::of_file(&scratch.path, expected)? == *expected)
}
