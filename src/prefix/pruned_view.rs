//! A pruned view: a mount namespace that shows the machine without certain files.
//!
//! Each directory with a hidden file is replaced by a directory of hard links to its other files,
//! with its subdirectories mounted in place. An overlay cannot be used, since the prefix changes
//! meanwhile.

use crate::fs::{self, Links};
use crate::process::sandbox::{Mount, Replacement, Sandbox, SandboxNetwork, SandboxPlan};
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tempfile::TempDir;

pub struct PrunedView {
    pub sandbox: Arc<Sandbox>,
    dirs: Vec<PrunedDir>,
    _scratch: TempDir,
}

struct PrunedDir {
    real: PathBuf,
    replacement: PathBuf,
    /// The inode of each entry of the replacement that the real directory has too.
    shared: BTreeMap<OsString, u64>,
}

impl PrunedView {
    /// Makes a view without the `hidden` files. The replacement directories are made in
    /// `scratch_dir`. `note_linked` is called with each file that gets a hard link.
    pub fn create(
        hidden: &[PathBuf],
        scratch_dir: &Path,
        network: SandboxNetwork,
        note_linked: &dyn Fn(&Path),
    ) -> Result<Self> {
        fs::mkdirs(scratch_dir)?;
        let scratch = TempDir::with_prefix_in("view-", scratch_dir)?;
        let hidden = BTreeSet::from_iter(hidden.iter().map(PathBuf::as_path));
        let parents = BTreeSet::from_iter(hidden.iter().filter_map(|path| path.parent()));

        let mut plan = SandboxPlan {
            network,
            ..SandboxPlan::default()
        };
        let mut dirs = Vec::new();
        for real in parents.into_iter().filter(|dir| dir.is_dir()) {
            let mut dir = PrunedDir {
                real: real.into(),
                replacement: scratch.path().join(dirs.len().to_string()),
                shared: BTreeMap::new(),
            };
            plan.mounts.push(dir.fill(&hidden, note_linked)?);
            dirs.push(dir);
        }

        Ok(Self {
            sandbox: Arc::new(Sandbox::create(&plan)?),
            dirs,
            _scratch: scratch,
        })
    }

    /// Repeats in the real directories what commands have added to the replacements, or removed.
    pub fn write_back(&mut self) -> Result<()> {
        for dir in &mut self.dirs {
            dir.write_back()?;
        }
        Ok(())
    }
}

impl PrunedDir {
    /// Fills the replacement, and returns the mount that puts it in place.
    fn fill(&mut self, hidden: &BTreeSet<&Path>, note_linked: &dyn Fn(&Path)) -> Result<Mount> {
        fs::mkdirs(&self.replacement)?;

        let mut kept = Vec::new();
        for path in fs::list(&self.real)? {
            let Some(meta) = fs::lstat(&path).filter(|_| !hidden.contains(path.as_path())) else {
                continue;
            };
            let name = path.file_name().unwrap_or_default();
            let place = self.replacement.join(name);

            if meta.is_symlink() {
                fs::copy(&path, &place, Links::Keep)?;
            } else if meta.is_dir() {
                fs::mkdirs(&place)?;
                kept.push(path.clone());
            } else if !link_if_alone(&path, meta.nlink(), &place, note_linked) {
                fs::write(&place, "")?;
                kept.push(path.clone());
            }
            self.shared
                .extend(inode(&place).map(|inode| (name.into(), inode)));
        }

        Ok(Mount::Replace {
            dir: self.real.clone(),
            with: Replacement::Directory(self.replacement.clone()),
            kept,
        })
    }

    fn write_back(&mut self) -> Result<()> {
        let is_gone = |name: &OsString, _: &mut u64| inode(&self.replacement.join(name)).is_none();
        for (name, _) in Vec::from_iter(self.shared.extract_if(.., is_gone)) {
            fs::remove(&self.real.join(name))?;
        }

        for path in fs::list(&self.replacement)? {
            let name = path.file_name().unwrap_or_default();
            let real = self.real.join(name);
            if self.shared.get(name).copied() == inode(&path) {
                continue;
            }

            // A new directory may gain more files, so it is copied each time.
            if fs::is_real_dir(&path) {
                fs::copy(&path, &real, Links::Keep)?;
                continue;
            }
            fs::remove(&real)?;
            if std::fs::hard_link(&path, &real).is_ok() {
                self.shared
                    .extend(inode(&path).map(|inode| (name.into(), inode)));
            } else {
                fs::copy(&path, &real, Links::Keep)?;
            }
        }
        Ok(())
    }
}

/// Hard-links a file that has only one name, and returns whether it did. Other files are mounted
/// instead, since a link would change the ctime of their other names.
fn link_if_alone(path: &Path, links: u64, place: &Path, note_linked: &dyn Fn(&Path)) -> bool {
    if links > 1 {
        return false;
    }
    note_linked(path);
    std::fs::hard_link(path, place).is_ok()
}

fn inode(path: &Path) -> Option<u64> {
    fs::lstat(path).map(|meta| meta.ino())
}
