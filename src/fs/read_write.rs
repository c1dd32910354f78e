//! Reads and writes whole files. Writing creates missing directories.

use super::directory::mkdirs_for;
use crate::error::PathContext;
use anyhow::{Result, bail};
use rustix::fs::{CWD, RenameFlags, renameat_with};
use std::fs::{File, Permissions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::Path;
use tempfile::NamedTempFile;

/// Reads a regular file.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    let (file, length) = open_regular_file(path)?;

    let mut bytes = Vec::with_capacity(length as usize);
    let mut content = file.take(length);
    content.read_to_end(&mut bytes).at("read", path)?;
    Ok(bytes)
}

/// The open file and its length. Other kinds of file are refused, since a pipe or a device might
/// never end.
pub(super) fn open_regular_file(path: &Path) -> Result<(File, u64)> {
    // Without the flag, even opening a pipe would wait for a writer.
    let file = File::options()
        .read(true)
        .custom_flags(nix::libc::O_NONBLOCK)
        .open(path)
        .at("read", path)?;

    let meta = file.metadata().at("read", path)?;
    if !meta.is_file() {
        bail!("cannot read {}: it is not a regular file", path.display());
    }
    Ok((file, meta.len()))
}

/// Writes in place. Use [`write_atomic`] if an interruption must not leave half a file.
pub fn write(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    match std::fs::write(path, &content) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            mkdirs_for(path)?;
            std::fs::write(path, content).at("write", path)
        }
        result => result.at("write", path),
    }
}

pub fn write_atomic(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    replace_with(path, |file| Ok(file.write_all(content.as_ref())?))
}

/// As [`write_atomic`], for a file that is replaced often and may be lost in a power cut.
///
/// The new file and the old file swap their names. If one were renamed over the other, ext4 would
/// write it to the disk at once.
pub fn write_unflushed(path: &Path, content: &[u8]) -> Result<()> {
    let mut file = temporary_file_beside(path).at("write", path)?;
    file.write_all(content).at("write", path)?;

    // The swap fails if there is no old file, or if the file system cannot swap.
    match renameat_with(CWD, file.path(), CWD, path, RenameFlags::EXCHANGE) {
        Ok(()) => file.close().at("write", path),
        Err(_) => persist(file, path),
    }
}

/// As [`write_atomic`], and the file is executable.
pub fn write_script(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    replace_with(path, |file| {
        file.set_permissions(Permissions::from_mode(0o755))?;
        file.write_all(content.as_ref())?;
        Ok(())
    })
}

/// Lets `fill` write a file that takes the place of `path` whole, or not at all.
pub fn replace_with(path: &Path, fill: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
    let mut file = temporary_file_beside(path).at("write", path)?;
    fill(file.as_file_mut()).at("write", path)?;
    persist(file, path)
}

fn persist(file: NamedTempFile, path: &Path) -> Result<()> {
    let renamed = file.persist(path).map_err(|failure| failure.error);
    renamed.at("write", path)?;
    Ok(())
}

/// Creates a temporary file in the same directory, since a rename is atomic only within one file
/// system.
fn temporary_file_beside(path: &Path) -> io::Result<NamedTempFile> {
    let folder = match path.parent() {
        Some(parent) if !parent.as_os_str().is_empty() => parent,
        _ => Path::new("."),
    };

    let mut builder = tempfile::Builder::new();
    builder.prefix(".crossmill-");
    builder.permissions(Permissions::from_mode(0o644));

    if let Ok(file) = builder.tempfile_in(folder) {
        return Ok(file);
    }
    std::fs::create_dir_all(folder)?;
    builder.tempfile_in(folder)
}

#[cfg(test)]
mod tests {
    use super::{read, write_unflushed};
    use crate::fs;

    #[test]
    fn an_unflushed_write_creates_or_replaces_the_file_and_leaves_no_other() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("file");
        for content in [b"first", b"other"] {
            write_unflushed(&path, content).unwrap();
            assert_eq!(read(&path).unwrap(), content);
            assert_eq!(fs::names(dir.path()).unwrap(), ["file"]);
        }
    }
}
