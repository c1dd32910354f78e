//! A short-lived file that a child can open by name.

use anyhow::{Context, Result};
use nix::sys::memfd::{MFdFlags, memfd_create};
use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use tempfile::TempPath;

const NAME_PREFIX: &str = "crossmill-";

/// `/proc/<our id>/fd`. To a child, `/proc/self` would mean the child.
static OWN_DESCRIPTORS: LazyLock<Option<PathBuf>> =
    LazyLock::new(|| Path::new("/proc/self/fd").canonicalize().ok());

/// A file that is gone once this is dropped. It is in memory, where it is quicker to write and
/// cannot be left behind. Without /proc, it is a temporary file.
pub struct ScratchFile {
    pub file: File,
    pub path: PathBuf,
    _remove_on_drop: Option<TempPath>,
}

impl ScratchFile {
    pub fn new() -> Result<Self> {
        match Self::in_memory() {
            Some(scratch) => Ok(scratch),
            None => Self::on_disk(),
        }
    }

    /// Whether `text` looks like the path of a scratch file.
    pub fn is_named(text: &str) -> bool {
        let is_descriptor = text.starts_with("/proc/") && text.contains("/fd/");
        is_descriptor || text.contains(NAME_PREFIX)
    }

    fn in_memory() -> Option<Self> {
        let file = File::from(memfd_create(NAME_PREFIX, MFdFlags::MFD_CLOEXEC).ok()?);
        let path = OWN_DESCRIPTORS.as_ref()?.join(file.as_raw_fd().to_string());

        // If we cannot open it by that name, neither can a child.
        File::open(&path).ok()?;

        Some(Self {
            file,
            path,
            _remove_on_drop: None,
        })
    }

    fn on_disk() -> Result<Self> {
        let named = tempfile::Builder::new()
            .prefix(NAME_PREFIX)
            .tempfile()
            .context("cannot create a temporary file")?;

        let (file, path) = named.into_parts();
        Ok(Self {
            file,
            path: path.to_path_buf(),
            _remove_on_drop: Some(path),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::ScratchFile;
    use std::io::Read;

    #[test]
    fn a_child_can_write_to_either_kind() {
        for mut scratch in [ScratchFile::new().unwrap(), ScratchFile::on_disk().unwrap()] {
            let append = duct::cmd!("/bin/sh", "-c", "echo hello >>\"$0\"", &scratch.path);
            append.run().unwrap();

            let mut text = String::new();
            scratch.file.read_to_string(&mut text).unwrap();
            assert_eq!(text, "hello\n");
            assert!(ScratchFile::is_named(&scratch.path.to_string_lossy()));
        }
    }
}
