//! `init`: writes the tree that crossmill ships with.

use crate::error::usage;
use crate::fs;
use anyhow::Result;
use std::path::Path;

/// Each file's path, whether it is executable, and its content. The build script lists them.
const FILES: &[(&str, bool, &[u8])] = include!(concat!(env!("OUT_DIR"), "/starter.rs"));

/// The settings file of a new tree, which turns isolation on. The shipped tree lacks it, so that
/// existing users' builds do not change.
const SETTINGS_FILE: (&str, bool, &[u8]) = (
    "env.d/isolation.env",
    false,
    b"# Each package sees only what it depends on. 1 insists on that, and 0 turns it off.\n\
      : \"${BUILD_ISOLATE:=auto}\"\n",
);

/// Writes the tree into `dir`, and returns the number of files. It overwrites nothing.
pub fn write(dir: &Path) -> Result<usize> {
    let files = [FILES, &[SETTINGS_FILE]].concat();
    for &(name, _, content) in &files {
        check_no_conflict(&dir.join(name), content)?;
    }

    for &(name, is_executable, content) in &files {
        let path = dir.join(name);
        if is_executable {
            fs::write_script(&path, content)?;
        } else {
            fs::write(&path, content)?;
        }
    }
    Ok(files.len())
}

fn check_no_conflict(path: &Path, content: &[u8]) -> Result<()> {
    let is_free = fs::lstat(path).is_none();
    if is_free || fs::read(path).is_ok_and(|present| present == content) {
        return Ok(());
    }
    Err(usage(format!(
        "{} exists already, with other content; nothing was written",
        path.display()
    )))
}
