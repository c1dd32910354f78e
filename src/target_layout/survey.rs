//! Prepares a stage, which stands for the target's root, for merging into a prefix, which stands
//! for one directory such as `/usr`.
//!
//! Files staged inside and beside that directory meet in the prefix: `/usr/bin` and `/bin` both
//! become `bin`. The survey notes where each path came from, keeps both files where two collide,
//! and rewrites links so that they work in the prefix.

use super::layout::{STAGE_FILE, StoredPath, TargetLayout, TargetPlace, is_in_top_dir};
use crate::error::PathContext;
use crate::fs::{self, Descent};
use crate::{digest, relocate};
use anyhow::Result;
use std::collections::BTreeMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// The directory for a file from outside the target's prefix whose name collides with a file inside
/// it.
pub const DISPLACED_DIR: &str = "target-root";

/// How the files inside the target's prefix get to the top of the prefix here.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Folding {
    /// They are moved up in the stage.
    Moved,
    /// They are merged through the prefix's link `usr -> .`.
    ThroughLink,
}

/// A stage whose files are still where an install with `DESTDIR` put them.
pub struct StageSurvey<'a> {
    pub stage: &'a Path,
    /// The directory of the target that the prefix stands for.
    pub target_prefix: &'a str,
    pub folding: Folding,
    /// Directories of the stage that stand for the prefix here, and so for no path of the target.
    pub ignored: &'a [PathBuf],
}

/// A file, link or directory of the stage.
struct Staged {
    /// Its path, relative to the stage.
    path: PathBuf,
    on_target: PathBuf,
    is_inside: bool,
    /// The text of a link, as it was staged.
    link: Option<PathBuf>,
}

/// The staged entries for each path of the prefix. The entry inside the target's prefix comes
/// first.
type StagedByPath = BTreeMap<PathBuf, Vec<Staged>>;

impl StageSurvey<'_> {
    /// Saves the layout in the stage. Returns the target's paths of the files that were moved
    /// because of a collision.
    pub fn run(&self) -> Result<Vec<PathBuf>> {
        let old_layout = TargetLayout::of_stage(self.stage)?.unwrap_or_default();
        let mut layout = old_layout.clone();

        // After a first survey, the top of the stage also holds files that have been moved up.
        let is_first = layout.prefix.is_empty();
        layout.prefix = self.target_prefix.into();

        let mut staged = self.list(&layout)?;
        self.take_out_loops(&mut staged, &mut layout)?;

        let mut displaced = Vec::new();
        if is_first {
            displaced = self.displace_rivals(&staged, &layout)?;
            if !displaced.is_empty() {
                staged = self.list(&layout)?;
            }
            note_places(&staged, &mut layout);
        }

        if layout != old_layout {
            layout.save_in_stage(self.stage)?;
        }
        self.mend_links(&staged, &layout)?;
        Ok(displaced)
    }

    fn list(&self, layout: &TargetLayout) -> Result<StagedByPath> {
        let mut by_path = StagedByPath::new();
        fs::walk_file_types(self.stage, |path, file_type| {
            let file = self.stage.join(path);
            if path == Path::new(STAGE_FILE) || self.ignored.contains(&file) {
                return Ok(Descent::Skip);
            }

            let from_root = Path::new("/").join(path);
            let below_root = path.strip_prefix(DISPLACED_DIR).unwrap_or(path);
            let link = file_type.is_symlink().then(|| file.read_link());
            let staged = Staged {
                path: path.into(),
                on_target: Path::new("/").join(below_root),
                is_inside: from_root.starts_with(self.target_prefix),
                link: link.transpose().at("read", &file)?,
            };

            if from_root != Path::new(self.target_prefix) {
                let in_prefix = layout.in_prefix(&from_root);
                let namesakes = by_path.entry(in_prefix.into()).or_default();
                namesakes.push(staged);
                namesakes.sort_by_key(|staged| !staged.is_inside);
            }
            Ok(Descent::Enter)
        })?;
        Ok(by_path)
    }

    /// Moves links from the stage into the layout if they would lead to themselves in the prefix.
    /// There, `/usr/bin/sh -> ../../bin/sh` would replace the program with a loop.
    fn take_out_loops(&self, staged: &mut StagedByPath, layout: &mut TargetLayout) -> Result<()> {
        for (path, namesakes) in staged.iter_mut() {
            let is_loop = |staged: &mut Staged| {
                let destination = staged.destination();
                destination.is_some_and(|destination| layout.in_prefix(&destination) == path)
            };

            let loops: Vec<Staged> = namesakes.extract_if(.., is_loop).collect();
            for link in loops {
                fs::remove(&self.stage.join(&link.path))?;
                let text = StoredPath(link.link.unwrap_or_default());
                layout.links.insert(StoredPath(link.on_target), text);
            }
        }
        staged.retain(|_, namesakes| !namesakes.is_empty());
        Ok(())
    }

    fn displace_rivals(
        &self,
        staged: &StagedByPath,
        layout: &TargetLayout,
    ) -> Result<Vec<PathBuf>> {
        let mut displaced = Vec::new();
        for namesakes in staged.values() {
            if let [inside, beside] = &namesakes[..]
                && !self.can_be_one(inside, beside, layout)?
            {
                let new_place = self.stage.join(DISPLACED_DIR).join(&beside.path);
                fs::merge_move(&self.stage.join(&beside.path), &new_place)?;
                displaced.push(beside.on_target.clone());
            }
        }
        Ok(displaced)
    }

    /// Whether one path of the prefix can stand for both entries.
    fn can_be_one(&self, inside: &Staged, beside: &Staged, layout: &TargetLayout) -> Result<bool> {
        let [inner, outer] = [inside, beside].map(|staged| self.stage.join(&staged.path));
        let inner_meta = inner.symlink_metadata().at("read", &inner)?;
        let outer_meta = outer.symlink_metadata().at("read", &outer)?;

        if let (Some(one), Some(other)) = (inside.destination(), beside.destination()) {
            return Ok(layout.in_prefix(&one) == layout.in_prefix(&other));
        }
        if inner_meta.is_file() && outer_meta.is_file() {
            let has_same_mode = inner_meta.mode() == outer_meta.mode();
            return Ok(has_same_mode && digest::of_file(&inner)? == digest::of_file(&outer)?);
        }

        // A link such as `lib64 -> lib` is followed.
        let is_in_stage = fs::resolve(&outer).starts_with(fs::resolve(self.stage));
        Ok(inner_meta.is_dir() && outer.is_dir() && is_in_stage)
    }

    fn mend_links(&self, staged: &StagedByPath, layout: &TargetLayout) -> Result<()> {
        for (path, namesakes) in staged {
            for link in namesakes {
                let (Some(text), Some(on_target)) = (&link.link, link.destination()) else {
                    continue;
                };
                let destination = layout.in_prefix(&on_target);

                let needs_mending = if text.is_absolute() {
                    // Links into `/etc` and `/var` stay as they are: they mean the running system's
                    // files, wherever the prefix is.
                    let is_own = staged.contains_key(destination) && !is_in_top_dir(destination);
                    let is_beside = !on_target.starts_with(self.target_prefix);
                    self.folding == Folding::Moved && is_own && is_beside
                } else {
                    let follows_link = self.folding == Folding::ThroughLink && !link.is_inside;
                    !follows_link && fs::link_destination(path, text) != destination
                };

                if needs_mending {
                    let new_text = fs::way_between(fs::directory_of(path), destination);
                    relocate::replace_link(&self.stage.join(&link.path), &new_text)?;
                }
            }
        }
        Ok(())
    }
}

impl Staged {
    /// The path on the target that a link leads to.
    fn destination(&self) -> Option<PathBuf> {
        Some(fs::link_destination(&self.on_target, self.link.as_ref()?))
    }

    /// The text of a link, if it could not be worked out from the link in the prefix.
    fn text_to_note(&self, target_prefix: &str) -> Option<StoredPath> {
        let text = self.link.as_ref()?;
        let stays_inside = text.starts_with(target_prefix) || text.components().count() == 1;
        (!self.is_inside || !stays_inside).then(|| StoredPath(text.clone()))
    }
}

/// Notes each path's places on the target, unless they follow from its directory's places.
fn note_places(staged: &StagedByPath, layout: &mut TargetLayout) {
    for (path, namesakes) in staged {
        let mut places = Vec::new();
        for staged in namesakes {
            places.push(TargetPlace {
                path: staged.on_target.clone(),
                link: staged.text_to_note(&layout.prefix),
            });
        }

        if places != layout.places(path) {
            layout.places.insert(StoredPath(path.clone()), places);
        }
    }
}
