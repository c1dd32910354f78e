//! Gives staged files the same modes whatever the umask or the makefile was.

use crate::fs::{self, Descent};
use anyhow::Result;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

const PERMISSION_BITS: u32 = 0o7777;
const EXECUTE_BITS: u32 = 0o111;
const EXECUTABLE_MODE: u32 = 0o755;
const PLAIN_MODE: u32 = 0o644;

/// A regular file in a staging directory.
pub struct StagedFile {
    pub path: PathBuf,
    pub is_executable: bool,
}

/// Gives directories and executables mode 755, and other files 644. Returns the regular files.
pub fn normalize(stage: &Path) -> Result<Vec<StagedFile>> {
    let mut files = Vec::new();

    fs::walk_metadata(stage, |relative, metadata| {
        let path = stage.join(relative);
        let is_executable = metadata.mode() & EXECUTE_BITS != 0;
        let mode = if is_executable || metadata.is_dir() {
            EXECUTABLE_MODE
        } else {
            PLAIN_MODE
        };

        let is_file_or_dir = metadata.is_file() || metadata.is_dir();
        if is_file_or_dir && metadata.mode() & PERMISSION_BITS != mode {
            fs::chmod(&path, mode)?;
        }

        if metadata.is_file() {
            files.push(StagedFile {
                path,
                is_executable,
            });
        }
        Ok(Descent::Enter)
    })?;
    Ok(files)
}
