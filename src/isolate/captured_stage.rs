//! Turns what a package wrote into its view into a stage for the whole prefix.
//!
//! overlayfs also keeps a copy of each file that was only opened for writing, and of each directory
//! above such a file. These copies are left out, since the package does not own them.

use super::capture::{Capture, CaptureKind, is_opaque, marks_deletion};
use super::view::View;
use crate::error::PathContext;
use crate::fs::{self, Descent};
use crate::prefix::record::RecordHeader;
use crate::store::Store;
use anyhow::Result;
use std::collections::BTreeSet;
use std::fs::Metadata;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

impl Capture<'_> {
    /// Fills [`Self::stage_dir`] from scratch. Returns the other packages' files that the package
    /// deleted.
    pub fn make_stage(self, view: &View, prefix: &Path) -> Result<Vec<PathBuf>> {
        let maker = StageMaker {
            view,
            prefix,
            writes_dir: self.writes_dir(),
            stage_dir: self.stage_dir(),
            from_stage: self.paths_from_stage()?,
        };
        fs::remove(&maker.stage_dir)?;
        fs::mkdirs(&maker.stage_dir)?;

        let mut deleted = Vec::new();
        let mut dirs = Vec::new();
        fs::walk_metadata(&maker.writes_dir, |path, meta| {
            if marks_deletion(meta.file_type()) {
                deleted.push(path.to_owned());
            } else if meta.is_dir() {
                fs::mkdirs(&maker.stage_dir.join(path))?;
                if is_opaque(&maker.writes_dir.join(path)) {
                    let mut hidden = view.original_files(path)?;
                    hidden.retain(|file| fs::lstat(&maker.writes_dir.join(file)).is_none());
                    deleted.extend(hidden);
                }
                dirs.push((path.to_owned(), meta.mode()));
            } else {
                maker.add_file(path, meta)?;
            }
            Ok(Descent::Enter)
        })?;

        for (path, mode) in dirs.iter().rev() {
            maker.finish_directory(path, *mode)?;
        }
        Ok(deleted)
    }

    /// Makes `header` name the captured stage in place of the stages that were installed into the
    /// view.
    pub fn replace_stages(self, header: &mut RecordHeader, prefix: &Path, kind: CaptureKind) {
        let real_prefix = fs::resolve(prefix);
        let is_in_view = |dir: &Path| fs::resolve(dir).starts_with(&real_prefix);
        header
            .stages
            .retain(|(_, destination)| !is_in_view(destination));

        if kind == CaptureKind::OwnWritesAlone {
            header.stages.clear();
            header.listed_as = None;
        }
        header.stages.push((self.stage_dir(), prefix.into()));

        // Make the patterns relative to the whole prefix. They were relative to the package's own
        // prefix, with `usr/` unresolved.
        let own_prefix = fs::resolve(&header.prefix);
        let below = own_prefix.strip_prefix(&real_prefix).unwrap_or("".as_ref());
        for pattern in header.samples.clone() {
            let resolved = match pattern.strip_prefix("usr/") {
                Some(rest) if header.links_usr => rest,
                _ => &pattern,
            };
            let moved = below.join(resolved).display().to_string();
            if moved != pattern {
                header.samples.push(moved);
            }
        }
    }
}

struct StageMaker<'a> {
    view: &'a View,
    prefix: &'a Path,
    writes_dir: PathBuf,
    stage_dir: PathBuf,
    /// The paths that came from the package's stage. The package owns them even if another package
    /// has identical files.
    from_stage: BTreeSet<PathBuf>,
}

impl StageMaker<'_> {
    fn add_file(&self, path: &Path, meta: &Metadata) -> Result<()> {
        let is_unwanted = meta.file_type().is_socket() || Store::is_bookkeeping(path);
        if !self.from_stage.contains(path) && (is_unwanted || self.is_unchanged(path, meta)) {
            return Ok(());
        }

        let staged = self.stage_dir.join(path);
        std::fs::hard_link(self.writes_dir.join(path), &staged).at("stage", &staged)
    }

    /// Whether the file is an unchanged copy from a lower layer. The prefix is checked first, since
    /// there may be hundreds of layers.
    fn is_unchanged(&self, path: &Path, meta: &Metadata) -> bool {
        let is_same = |other: Metadata| {
            other.mode() == meta.mode()
                && other.len() == meta.len()
                && other.modified().ok() == meta.modified().ok()
        };
        fs::lstat(&self.prefix.join(path)).is_some_and(is_same)
            && self.view.original(path).is_some_and(is_same)
    }

    /// Sets a staged directory's mode, or removes the directory if it is an empty copy from a lower
    /// layer. Call it after staging its contents.
    fn finish_directory(&self, path: &Path, mode: u32) -> Result<()> {
        let staged = self.stage_dir.join(path);
        let was_only_passed_through = !self.from_stage.contains(path)
            && !fs::has_entries(&staged)
            && self.view.original(path).is_some();

        if was_only_passed_through {
            fs::remove(&staged)
        } else {
            fs::chmod(&staged, mode & 0o7777)
        }
    }
}
