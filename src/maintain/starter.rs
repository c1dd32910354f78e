//! `init`: writes the tree that crossmill ships with.

use crate::error::usage;
use crate::fs;
use anyhow::Result;
use std::path::Path;

/// Each file's path, whether it is executable, and its content. The build script lists them.
const FILES: &[(&str, bool, &[u8])] = include!(concat!(env!("OUT_DIR"), "/starter.rs"));

/// Returns how many files it wrote. It overwrites nothing.
pub fn write(dir: &Path) -> Result<usize> {
    for &(name, _, content) in FILES {
        check_no_conflict(&dir.join(name), content)?;
    }

    for &(name, is_executable, content) in FILES {
        let path = dir.join(name);
        if is_executable {
            fs::write_script(&path, content)?;
        } else {
            fs::write(&path, content)?;
        }
    }
    Ok(FILES.len())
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
