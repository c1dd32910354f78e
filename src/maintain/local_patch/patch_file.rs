//! Replaces a local patch, and loses nothing of the old one.

use crate::store::Store;
use crate::{digest, fs, text};
use anyhow::Result;
use std::path::Path;

/// A patch's description ends at the first line that starts with one of these.
const DIFF_HEADERS: [&[u8]; 4] = [b"diff ", b"--- ", b"Index: ", b"*** "];

/// How much of its digest goes into the name of a saved patch.
const DIGEST_DIGITS: usize = 8;

/// Keeps the old patch's description, and saves a copy of the whole of it. An empty `diff` removes
/// the patch.
pub fn replace(store: &Store, path: &Path, diff: &[u8]) -> Result<()> {
    let old = fs::read(path).unwrap_or_default();
    if !old.is_empty() {
        let digest = digest::of_bytes(&old);
        let name = format!("{}.{}", fs::file_name(path), &digest[..DIGEST_DIGITS]);
        fs::write(&store.rescued_edits_dir().join(name), &old)?;
    }

    if diff.is_empty() {
        return fs::remove(path);
    }
    let old_text = text::to_script(&old);
    fs::write_atomic(path, [description(&old_text), diff].concat())
}

fn description(patch: &[u8]) -> &[u8] {
    let mut length = 0;
    for line in patch.split_inclusive(|byte| *byte == b'\n') {
        if DIFF_HEADERS.iter().any(|header| line.starts_with(header)) {
            break;
        }
        length += line.len();
    }
    &patch[..length]
}
