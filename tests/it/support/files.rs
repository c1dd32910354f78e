//! Questions about files, answered without the code under test.

use sha2::{Digest, Sha256};
use std::path::{Path, PathBuf};

pub fn sha256(bytes: impl AsRef<[u8]>) -> String {
    hex::encode(Sha256::digest(bytes))
}

/// All that is below `folder` and is no directory, in order.
pub fn files_below(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder).unwrap() {
        let entry = entry.unwrap();
        if entry.file_type().unwrap().is_dir() {
            files.extend(files_below(&entry.path()));
        } else {
            files.push(entry.path());
        }
    }
    files.sort();
    files
}

pub fn has_debug_sections(program: &Path) -> bool {
    let bytes = std::fs::read(program).unwrap();
    String::from_utf8_lossy(&bytes).contains(".debug_")
}
