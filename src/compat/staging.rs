//! Quirks in how a source is prepared, and how staged files are shaped and recorded.

use super::Compat;

impl Compat {
    /// A package's line in `pkglist.*` is its base directory's name up to the first dash, so the
    /// stages of one compiler share a line.
    pub fn lists_package_by_base_dir(self) -> bool {
        self.is_midipix()
    }
}
