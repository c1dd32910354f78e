//! A package's unpacked source, in which builds run and the user edits.

use crate::recipe::{Package, patch_root};
use crate::state::edits;
use anyhow::Result;
use std::collections::BTreeSet;
use std::fs::Metadata;
use std::path::{Path, PathBuf};

/// Throughout `local_patch`, a file's path is relative to [`Self::root`], or to a copy of that.
pub struct WorkingSource<'a> {
    pub package: &'a Package,
    /// The directory that patches apply in.
    pub root: PathBuf,
    /// The `-p` that they are applied with.
    pub strip: usize,
}

impl<'a> WorkingSource<'a> {
    pub fn of(package: &'a Package) -> Self {
        let (root, strip) = patch_root(&package.vars);
        Self {
            package,
            root,
            strip,
        }
    }

    /// Its regular files, less what builds and editors leave behind.
    pub fn files(&self) -> Result<BTreeSet<PathBuf>> {
        self.files_in(&self.root, |_, _| true)
    }

    /// Those of [`Self::files`] that `wanted` picks. `root` may also be a copy of the source.
    pub fn files_in(
        &self,
        root: &Path,
        wanted: impl Fn(&Path, &Metadata) -> bool,
    ) -> Result<BTreeSet<PathBuf>> {
        let mut files = BTreeSet::new();
        edits::walk_source(self.package, root, &mut |path, meta| {
            if meta.is_file() && wanted(path, meta) {
                files.insert(path.into());
            }
            Ok(())
        })?;
        Ok(files)
    }
}
