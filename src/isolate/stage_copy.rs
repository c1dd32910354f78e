//! Installs a stage into a view, for the hooks that follow. It runs inside the view.
//!
//! Files land where a merge would put them: a link to a directory is followed, and stays.

use crate::error::PathContext;
use crate::fs::{self, Descent, Links};
use crate::target_layout::STAGE_FILE;
use anyhow::{Result, bail};
use filetime::FileTime;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

const OWNER_ACCESS: u32 = 0o700;

#[derive(Serialize, Deserialize)]
pub struct StageCopy {
    pub stage: PathBuf,
    pub destination: PathBuf,
    /// Whether the stage has its files under `usr/`, and the destination needs `usr` as a link to
    /// itself.
    pub links_usr: bool,
}

impl StageCopy {
    /// Copies the stage. Returns the installed paths, which are absolute and have their parents
    /// resolved.
    pub fn run(&self) -> Result<Vec<PathBuf>> {
        if !fs::has_entries(&self.stage) {
            return Ok(Vec::new());
        }
        fs::mkdirs(&self.destination)?;

        let usr = self.destination.join("usr");
        if self.links_usr && fs::is_real_dir(&self.stage.join("usr")) && fs::lstat(&usr).is_none() {
            fs::symlink(Path::new("."), &usr)?;
        }

        let mut copier = Copier::default();
        fs::walk_metadata(&self.stage, |path, meta| {
            if path == Path::new(STAGE_FILE) {
                return Ok(Descent::Skip);
            }

            let from = self.stage.join(path);
            let to = fs::resolve_parent(&self.destination.join(path));
            if meta.is_dir() {
                copier.directory(to, meta)?;
            } else {
                copier.file(&from, to, meta)?;
            }
            Ok(Descent::Enter)
        })?;
        Ok(copier.written)
    }
}

#[derive(Default)]
struct Copier {
    written: Vec<PathBuf>,
    /// The first copy of each file with several hard links, by inode.
    first_copies: HashMap<u64, PathBuf>,
}

impl Copier {
    fn directory(&mut self, to: PathBuf, meta: &Metadata) -> Result<()> {
        if fs::lstat(&to).is_none() {
            fs::mkdirs(&to)?;
            fs::chmod(&to, (meta.mode() & 0o7777) | OWNER_ACCESS)?;
        } else if to.is_dir() {
            // Setting the times makes overlayfs copy the directory or link up, so the package
            // becomes one of its owners.
            let now = FileTime::now();
            filetime::set_symlink_file_times(&to, now, now).at("install", &to)?;
        } else {
            let to = to.display();
            bail!("cannot create the directory {to}: a file or a broken link is in its place");
        }

        self.written.push(to);
        Ok(())
    }

    fn file(&mut self, from: &Path, to: PathBuf, meta: &Metadata) -> Result<()> {
        let gives_way_to_directory = fs::is_real_dir(&to) && from.is_dir();
        if gives_way_to_directory || would_point_at_itself(from, &to) {
            return Ok(());
        }

        match self.first_copies.get(&meta.ino()) {
            Some(first) if *first != to => {
                fs::remove(&to)?;
                std::fs::hard_link(first, &to).at("install", &to)?;
            }
            _ => fs::copy(from, &to, Links::Keep)?,
        }

        if meta.is_file() && meta.nlink() > 1 {
            self.first_copies.insert(meta.ino(), to.clone());
        }
        self.written.push(to);
        Ok(())
    }
}

/// Whether the staged link would lead to itself once installed, as `bin -> usr/bin` does with `usr
/// -> .`.
fn would_point_at_itself(staged: &Path, place: &Path) -> bool {
    let Ok(target) = staged.read_link() else {
        return false;
    };
    let from_its_place = fs::normalize(&place.with_file_name("").join(target));
    fs::resolve_parent(&from_its_place) == place
}
