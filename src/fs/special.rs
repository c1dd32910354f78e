//! Creates symbolic links and named pipes.

use super::directory::mkdirs_for;
use super::remove::remove;
use crate::error::PathContext;
use anyhow::Result;
use nix::sys::stat::Mode;
use std::path::Path;

/// Makes `path` a link to `target`, in place of whatever is there.
pub fn symlink(target: &Path, path: &Path) -> Result<()> {
    if std::os::unix::fs::symlink(target, path).is_ok() {
        return Ok(());
    }

    remove(path)?;
    mkdirs_for(path)?;
    std::os::unix::fs::symlink(target, path).at("create the link", path)
}

pub fn mkfifo(path: &Path, mode: u32) -> Result<()> {
    let permissions = Mode::from_bits_truncate(mode & 0o777);
    nix::unistd::mkfifo(path, permissions).at("create", path)
}
