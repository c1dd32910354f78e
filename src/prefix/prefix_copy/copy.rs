//! Copies what a build needs of a prefix: all that is installed, the records and the stamps.
//!
//! Hard links would be faster, but a hook that appends to a file would then change the real file.

use crate::fs::{self, Descent, Links};
use crate::recipe::settings::Settings;
use crate::stop;
use crate::store::Store;
use anyhow::Result;
use std::fs::FileType;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

/// Copies a prefix. All its paths have their links resolved.
pub(super) struct Copier {
    pub prefix: PathBuf,
    pub work_dir: PathBuf,
    left_out: Vec<PathBuf>,
}

impl Copier {
    pub fn new(settings: &Settings) -> Self {
        let prefix = fs::resolve(&settings.prefix);
        let work_dir = fs::resolve(&settings.work_dir);

        let mut left_out = Store::new(&prefix, &work_dir).not_for_prefix_copy();
        left_out.extend([Store::swap_dir(&prefix), Store::swap_dir(&work_dir)]);
        Self {
            prefix,
            work_dir,
            left_out,
        }
    }

    /// Copies `from` to `to`. The `separate` directories below `from` stay empty.
    pub fn copy(&self, from: &Path, to: &Path, separate: &[PathBuf]) -> Result<()> {
        fs::mkdirs(to)?;
        fs::walk_file_types(from, |relative, file_type| {
            stop::checkpoint()?;
            let original = from.join(relative);
            if !self.is_needed(&original, file_type) {
                return Ok(Descent::Skip);
            }

            let copy = to.join(relative);
            if !file_type.is_dir() {
                fs::copy(&original, &copy, Links::Keep)?;
                return Ok(Descent::Skip);
            }

            fs::mkdirs(&copy)?;
            if separate.contains(&original) {
                return Ok(Descent::Skip);
            }
            Ok(Descent::Enter)
        })
    }

    /// Whether the entry is copied. In the work directory, only stamps and links are.
    fn is_needed(&self, path: &Path, file_type: FileType) -> bool {
        if file_type.is_socket() || self.left_out.iter().any(|other| other == path) {
            return false;
        }
        if path.parent() == Some(&self.work_dir) {
            let is_state_file = file_type.is_file() && fs::file_name(path).starts_with('.');
            return is_state_file || file_type.is_symlink();
        }
        true
    }
}
