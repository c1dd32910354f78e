//! The properties of a file that a patch can change.

use crate::fs;
use anyhow::Result;
use std::path::Path;

/// A regular file's content and mode. Where it is optional, `None` means that there is no file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PatchableFile {
    pub content: Vec<u8>,
    pub is_executable: bool,
}

impl PatchableFile {
    /// `None` unless a regular file is there.
    pub fn read(path: &Path) -> Result<Option<Self>> {
        let is_regular_file = fs::lstat(path).is_some_and(|meta| meta.is_file());
        if !is_regular_file {
            return Ok(None);
        }
        Ok(Some(Self {
            content: fs::read(path)?,
            is_executable: fs::is_executable(path),
        }))
    }

    /// Replaces what is there, and leaves its other hard links alone.
    pub fn write(&self, path: &Path) -> Result<()> {
        fs::remove(path)?;
        if self.is_executable {
            fs::write_script(path, &self.content)
        } else {
            fs::write(path, &self.content)
        }
    }
}
