//! The bytecode that Python writes beside the modules that it imports.

use crate::fs;
use anyhow::Result;
use std::path::{Path, PathBuf};

const BYTECODE_DIR: &str = "__pycache__";

/// The directory with the bytecode of the module at `source`.
pub(super) fn bytecode_dir(source: &Path) -> PathBuf {
    source.with_file_name(BYTECODE_DIR)
}

/// Whether the file is bytecode, which Python rewrites by itself.
pub(super) fn is_bytecode(path: &Path) -> bool {
    fs::directory_of(path).ends_with(BYTECODE_DIR)
}

/// Removes the bytecode of a file that has been removed, if that was a module. It would keep the
/// module's directory alive, and Python imports any directory as an empty package.
pub(super) fn remove_bytecode(source: &Path) -> Result<()> {
    let name = fs::file_name(source);
    let Some(module) = name.strip_suffix(".py") else {
        return Ok(());
    };

    let dir = bytecode_dir(source);
    for file in fs::list(&dir)? {
        let name = fs::file_name(&file);
        if name.starts_with(&format!("{module}.")) && name.ends_with(".pyc") {
            fs::remove(&file)?;
        }
    }

    // The directory stays if other modules have bytecode in it.
    let _ = std::fs::remove_dir(&dir);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::{bytecode_dir, remove_bytecode};
    use crate::fs;

    #[test]
    fn only_the_modules_own_bytecode_goes_and_then_the_empty_directory() {
        let dir = tempfile::tempdir().unwrap();
        let cache = bytecode_dir(&dir.path().join("a.py"));
        for name in [
            "a.cpython-311.pyc",
            "a.cpython-311.opt-1.pyc",
            "ab.cpython-311.pyc",
        ] {
            fs::write_atomic(&cache.join(name), "").unwrap();
        }

        remove_bytecode(&dir.path().join("a.py")).unwrap();
        assert_eq!(fs::names(&cache).unwrap(), ["ab.cpython-311.pyc"]);
        remove_bytecode(&dir.path().join("ab.py")).unwrap();
        assert!(!cache.exists());
    }
}
