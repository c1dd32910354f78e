//! Recognises text files, in which a path can be replaced by a path of another length.

use crate::error::PathContext;
use crate::fs::MAX_SMALL_BYTES;
use anyhow::Result;
use memchr::memmem;
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The formats that look like text but hold byte offsets, as the index of an Info manual does too.
const TEXTS_WITH_OFFSETS: [&[u8]; 3] = [b"%PDF-", b"!<arch>\n", b"!<thin>\n"];
const INFO_INDEX: &[u8] = b"\x1f\nTag Table:";

const HEAD_SIZE: u64 = 4096;

/// As [`read_text`], and `None` for a text that is too large to be a script or a description.
pub fn read_small_text(path: &Path) -> Result<Option<Vec<u8>>> {
    if path.metadata().at("read", path)?.len() > MAX_SMALL_BYTES {
        return Ok(None);
    }
    read_text(path)
}

/// The content of a text. `None` for any other file, of which only the start is read.
pub fn read_text(path: &Path) -> Result<Option<Vec<u8>>> {
    let mut file = File::open(path).at("read", path)?;

    let mut content = Vec::new();
    let mut head = file.by_ref().take(HEAD_SIZE);
    head.read_to_end(&mut content).at("read", path)?;
    if !is_text(&content) {
        return Ok(None);
    }

    file.read_to_end(&mut content).at("read", path)?;
    Ok(is_text(&content).then_some(content))
}

pub fn is_text(content: &[u8]) -> bool {
    let is_binary = memchr::memchr3(0, 1, 2, content).is_some();
    let mut starts = TEXTS_WITH_OFFSETS.iter();
    let has_offsets = starts.any(|start| content.starts_with(start));

    !is_binary && !has_offsets && memmem::find(content, INFO_INDEX).is_none()
}
