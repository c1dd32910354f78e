//! Records a source's state before the user's edits. Files that the build changed are copied.
//! Unchanged files are only listed, since unpacking the source again restores them.

use super::working_source::WorkingSource;
use crate::fs::{self, Links};
use crate::named::Named;
use crate::recipe::{Package, Step, Tree};
use crate::state::base_dir::file_kinds::{FileNature, is_leftover, nature_of};
use crate::state::base_dir::{BaseDir, Manifest};
use crate::state::edits::{EditGuard, Edits};
use crate::store::formats;
use crate::time;
use anyhow::Result;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// The size limit for a copy. A larger file is reconstructed from the source and the patches.
const MAX_FILE_BYTES: u64 = 4 << 20;

/// Records the source's present state. Call it before the user begins to edit.
pub fn take_snapshot(tree: &Tree, package: &Package) -> Result<()> {
    let source = WorkingSource::of(tree, package)?;
    let mut snapshot = SourceSnapshot::of(&source);
    let base_dir = BaseDir::of(package);

    // After a build by another program, this stores the first manifest.
    if !tree.settings.store.manifest(&base_dir.path).exists() {
        EditGuard::open(tree, package)?.close_with_warnings()?;
    }
    let edits = Edits::find(tree, package)?;
    snapshot.untouched.retain(|file| edits.files.contains(file));

    let stamp = tree
        .settings
        .store
        .state_file(&package.name, Step::FetchExtract.name());
    let Some(unpacked_at) = fs::lstat(&stamp).as_ref().map(time::modified_at) else {
        return Ok(());
    };
    for (path, state) in Manifest::scan(&base_dir.path, &Manifest::default())?.files {
        let Some(file) = base_dir.in_source(&path).filter(|it| it.to_str().is_some()) else {
            continue;
        };
        if !state.is_file() || is_leftover(&file) || edits.files.contains(&file) {
            continue;
        }

        let is_text = || nature_of(&source.root.join(&file)) == Some(FileNature::Text);
        if state.changed < unpacked_at {
            snapshot.untouched.insert(file);
        } else if state.size < MAX_FILE_BYTES && is_text() {
            snapshot.copy_from_source(&file)?;
        }
    }
    snapshot.save_list()
}

/// The stored snapshot of one source.
pub struct SourceSnapshot<'a> {
    source: &'a WorkingSource<'a>,
    /// Holds the copies.
    pub dir: PathBuf,
    /// The files that the build has left as they were unpacked.
    pub untouched: BTreeSet<PathBuf>,
    list_path: PathBuf,
}

impl<'a> SourceSnapshot<'a> {
    pub fn of(source: &'a WorkingSource) -> Self {
        let store = &source.tree.settings.store;
        let base_dir = source.package.vars.base_dir();
        let list_path = store.source_listing(base_dir);
        let list = formats::SOURCE_LISTING.load(&list_path);
        Self {
            source,
            dir: store.source_snapshot_dir(base_dir),
            untouched: list.ok().flatten().unwrap_or_default(),
            list_path,
        }
    }

    /// Updates the snapshot with files whose edits are now in a patch, so that they no longer count
    /// as edited.
    pub fn absorb(&mut self, files: &BTreeSet<PathBuf>) -> Result<()> {
        for file in files {
            self.untouched.remove(file);
            fs::remove(&self.dir.join(file))?;
            if self.source.root.join(file).is_file() {
                self.copy_from_source(file)?;
            }
        }
        self.save_list()
    }

    fn copy_from_source(&self, file: &Path) -> Result<()> {
        let copy = self.dir.join(file);
        fs::mkdirs_for(&copy)?;
        fs::copy(&self.source.root.join(file), &copy, Links::Keep)
    }

    fn save_list(&self) -> Result<()> {
        formats::SOURCE_LISTING.save(&self.list_path, &self.untouched)
    }
}
