//! A short-lived file that a child can open by name.

use anyhow::{Context, Result};
use nix::sys::memfd::{MFdFlags, memfd_create};
use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use tempfile::TempPath;

const NAME: &str = "crossmill-";

/// It is in memory, where it is quicker to write and cannot be left behind. Without /proc, it is a temporary file.
pub struct Scratch {
    pub file: File,
    pub path: PathBuf,
    _on_disk: Option<TempPath>,
}

impl Scratch {
    pub fn new() -> Result<Self> {
        Self::in_memory().map_or_else(Self::on_disk, Ok)
    }

    fn in_memory() -> Option<Self> {
        static DESCRIPTORS: LazyLock<Option<PathBuf>> =
            LazyLock::new(|| Path::new("/proc/self/fd").canonicalize().ok());
        let file = File::from(memfd_create(NAME, MFdFlags::MFD_CLOEXEC).ok()?);
        let path = DESCRIPTORS.as_ref()?.join(file.as_raw_fd().to_string());
        File::open(&path).is_ok().then_some(Self {
            file,
            path,
            _on_disk: None,
        })
    }

    fn on_disk() -> Result<Self> {
        let named = tempfile::Builder::new()
            .prefix(NAME)
            .tempfile()
            .context("cannot create a temporary file")?;
        let (file, path) = named.into_parts();
        Ok(Self {
            file,
            path: path.to_path_buf(),
            _on_disk: Some(path),
        })
    }

    /// Whether `text` is the path of one.
    pub fn is_named(text: &str) -> bool {
        text.contains(NAME) || text.starts_with("/proc/") && text.contains("/fd/")
    }
}

#[cfg(test)]
mod tests {
    use super::Scratch;
    use std::io::Read;

    #[test]
    fn a_child_can_write_to_either_kind() {
        for mut scratch in [Scratch::new().unwrap(), Scratch::on_disk().unwrap()] {
            duct::cmd!("/bin/sh", "-c", "echo hello >>\"$0\"", &scratch.path)
                .run()
                .unwrap();
            let mut text = String::new();
            scratch.file.read_to_string(&mut text).unwrap();
            assert_eq!(text, "hello\n");
            assert!(Scratch::is_named(&scratch.path.to_string_lossy()));
        }
    }
}
