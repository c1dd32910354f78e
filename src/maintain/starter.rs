//! `init`: writes the tree that crossmill ships with.

use crate::error::usage;
use crate::fs;
use anyhow::Result;
use std::path::Path;

/// Each file's path, whether it is executable, and its content.
const FILES: &[(&str, bool, &[u8])] = include!(concat!(env!("OUT_DIR"), "/starter.rs"));

/// Returns how many files it wrote. It overwrites nothing.
pub fn write(folder: &Path) -> Result<usize> {
    let differs = |(name, _, content): &&(&str, bool, &[u8])| {
        fs::lstat(&folder.join(name)).is_some()
            && !fs::read(&folder.join(name)).is_ok_and(|there| there == *content)
    };
    if let Some((name, ..)) = FILES.iter().find(differs) {
        return Err(usage(format!(
            "{} exists already, with other content; nothing was written",
            folder.join(name).display()
        )));
    }
    for (name, executable, content) in FILES {
        if *executable {
            fs::write_script(&folder.join(name), content)
        } else {
            fs::write(&folder.join(name), content)
        }?;
    }
    Ok(FILES.len())
}
