//! Undoes the change of encoding or line endings that an editor or git has made to a source file in
//! the tree.

use super::checksum;
use crate::fs::scratch::ScratchFile;
use crate::recipe::is_named_as_patch;
use crate::recipe::source::Checksum;
use crate::{fs, text};
use anyhow::Result;
use std::borrow::Cow;
use std::io::Write;
use std::path::Path;

/// The size of the largest file that is treated as editable text. A larger file is not read into
/// memory.
const MAX_TEXT_BYTES: u64 = 64 << 20;

/// The file's content without CRLF, byte-order mark and UTF-16, if that content has the expected
/// checksum.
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

/// The content that a build gets in place of the file's own bytes. `None` if the file is used as it
/// is.
pub fn replacement(path: &Path, expected: &Checksum) -> Result<Option<Vec<u8>>> {
    if let Some(original) = original(path, expected)? {
        return Ok(Some(original));
    }

    // Decode a patch even without a checksum: `patch` copes with CRLF, but not with other
    // encodings.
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
