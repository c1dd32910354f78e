//! The files that a failed step may have left half written.
//!
//! make treats every existing file as finished, so these files are removed before the build
//! continues. As few as possible are removed, since removing a generated header recompiles all its
//! users.

use super::areas::{Area, AreaLayout};
use super::file_kinds::{self, FileNature, is_bookkeeping, is_named_as_object};
use super::manifest::{FileState, Manifest};
use crate::fs;
use crate::store::{decode_path, encode_path};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

/// The kind of program that a step runs.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Writer {
    /// autoreconf or configure. Every file of a failed run is removed, so that all checks run
    /// again.
    Configure,
    /// make, or what takes its place.
    Build,
    /// A hook before or after a step. Its footprint shows whether it can run again on its own
    /// results.
    Hook,
    /// An `_all` hook. It unpacks its own source, so only its build directory is cleared.
    AllHook,
}

/// How a step came to its end.
pub enum StepEnd {
    /// The step failed. The paths are the targets that make or ninja reported as failed, in order.
    Failed(Vec<PathBuf>),
    /// The step was killed, so it is not known which rules were running.
    Killed,
}

/// The half-written files of failed steps. The paths are encoded, and relative to the base
/// directory.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Unfinished {
    /// The files that the build makes again once they are gone, and their new directories.
    removable: BTreeSet<String>,
    /// The files that existed before and were overwritten. Only a build from clean restores them.
    overwritten: BTreeSet<String>,
    /// Whether the step wrote further files, which are only presumed to be finished.
    pub has_presumed_files: bool,
}

/// One run of a step that has not succeeded.
pub(super) struct FailedRun<'a> {
    pub layout: &'a AreaLayout,
    pub before: &'a Manifest,
    pub after: &'a Manifest,
    pub writer: Writer,
    pub end: StepEnd,
    /// Files last changed before this time belong to a finished part of the step.
    pub finished_until: i64,
}

impl Unfinished {
    pub(super) fn of(run: &FailedRun) -> Self {
        let mut unfinished = Self::default();
        let suspect_since = run.suspect_since();

        for (path, state) in run.after.written_since(run.before) {
            // A file with an old time was moved or unpacked, and not written.
            let is_written = state.modified >= run.before.taken_at;
            if !is_written || run.layout.area_of(path) == Area::Stage {
                continue;
            }

            if run.is_failed_target(path) || run.is_broken_object(path) {
                unfinished.removable.insert(encode_path(path));
            } else if run.is_finished(path) {
                continue;
            } else if suspect_since.is_some_and(|time| state.changed >= time) && run.owns(path) {
                unfinished.add(run, path, state);
            } else {
                unfinished.has_presumed_files = true;
            }
        }

        if run.writer == Writer::Hook && !unfinished.overwritten.is_empty() {
            return Self::default();
        }
        if let Some(time) = suspect_since {
            unfinished.add_new_directories(run, time);
        }
        unfinished
    }

    /// The files that cannot be made again.
    pub fn overwritten(&self) -> Vec<PathBuf> {
        self.overwritten.iter().map(|it| decode_path(it)).collect()
    }

    /// Takes a file off the lists, since someone else has written it meanwhile.
    pub fn forget(&mut self, path: &Path) {
        let encoded = encode_path(path);
        self.removable.remove(&encoded);
        self.overwritten.remove(&encoded);
    }

    /// Adds what a later failure has left.
    pub fn extend(&mut self, later: Self) {
        self.removable.extend(later.removable);
        self.overwritten.extend(later.overwritten);
        self.has_presumed_files |= later.has_presumed_files;
    }

    /// Removes the removable files, and returns their paths.
    pub fn remove_from(&self, base_dir: &Path) -> Result<Vec<PathBuf>> {
        let mut removed = Vec::new();
        for relative in self.removable.iter().rev().map(|it| decode_path(it)) {
            let path = base_dir.join(&relative);
            if fs::is_real_dir(&path) {
                // A directory that holds finished files stays.
                let _ = std::fs::remove_dir(&path);
            } else if fs::resolve_parent(&path).starts_with(fs::resolve(base_dir)) {
                fs::remove(&path)?;
                removed.push(relative);
            }
        }
        Ok(removed)
    }

    fn add(&mut self, run: &FailedRun, path: &Path, state: &FileState) {
        let is_machine_code = || {
            let nature = file_kinds::nature_of(&run.layout.base_dir().join(path));
            nature == Some(FileNature::MachineCode)
        };
        if !run.before.files.contains_key(path) || (state.is_file() && is_machine_code()) {
            self.removable.insert(encode_path(path));
        } else if !file_kinds::is_leftover(path) {
            self.overwritten.insert(encode_path(path));
        }
    }

    /// Adds the new directories, since a rule that runs again may fail at a `mkdir` of an existing
    /// directory.
    fn add_new_directories(&mut self, run: &FailedRun, since: i64) {
        for (path, state) in &run.after.files {
            let is_new = state.is_dir() && !run.before.files.contains_key(path);
            let is_suspect = state.changed >= since && run.layout.area_of(path) != Area::Stage;
            if is_new && is_suspect && run.owns(path) && !run.is_finished(path) {
                self.removable.insert(encode_path(path));
            }
        }
    }
}

impl FailedRun<'_> {
    /// The time after which every written file, except an object, is suspect. `None` if make has
    /// named the file that it was making.
    fn suspect_since(&self) -> Option<i64> {
        let targets = match &self.end {
            StepEnd::Failed(targets) if self.writer != Writer::Configure => targets,
            _ => return Some(self.finished_until),
        };

        // The first target is the innermost rule. The later targets may only belong to the
        // enclosing makes.
        if let Some(first) = targets.first() {
            let mut written = self.after.written_since(self.before);
            let is_object = is_named_as_object(first) || file_kinds::is_companion_of_object(first);
            if is_object || written.any(|(path, _)| is_target(path, first)) {
                return None;
            }
        }

        // Suspect only files newer than the last object. No object depends on them, so removing
        // them recompiles nothing.
        let files = self.after.files.iter();
        let objects = files.filter(|(path, _)| is_named_as_object(path));
        let last_object = objects.map(|(_, state)| state.changed).max();
        Some(last_object.unwrap_or(0).max(self.finished_until))
    }

    fn is_failed_target(&self, path: &Path) -> bool {
        match &self.end {
            StepEnd::Failed(targets) => targets.iter().any(|target| is_target(path, target)),
            StepEnd::Killed => false,
        }
    }

    fn is_broken_object(&self, path: &Path) -> bool {
        is_named_as_object(path) && !file_kinds::is_whole_object(&self.layout.base_dir().join(path))
    }

    /// Whether the file is an object, or a companion of an object such as its dependency list.
    fn is_finished(&self, path: &Path) -> bool {
        let has_object = || {
            let mut beside = ["o", "obj"].iter().map(|it| path.with_extension(it));
            beside.any(|object| self.after.files.contains_key(&object))
        };
        let lists_headers = path.extension().is_some_and(|it| it == "d") && has_object();

        self.writer != Writer::Configure
            && (is_named_as_object(path)
                || file_kinds::is_companion_of_object(path)
                || lists_headers
                || is_bookkeeping(path))
    }

    /// Whether the file lies in a directory from which this writer's files may be removed.
    fn owns(&self, path: &Path) -> bool {
        let is_in_repository = path.iter().any(|name| name == ".git");
        let is_in_reach = match self.writer {
            Writer::AllHook => self.layout.area_of(path) == Area::BuildDir,
            _ => self.layout.is_in_working_dir(path),
        };
        is_in_reach && !is_in_repository
    }
}

/// Whether `path` is make's `target`. Only the end is compared, since make's working directory is
/// not known.
fn is_target(path: &Path, target: &Path) -> bool {
    let names = target
        .components()
        .filter(|it| matches!(it, Component::Normal(_)));
    let tail = PathBuf::from_iter(names);
    let is_absolute_match = target.is_absolute() && target.ends_with(path);
    is_absolute_match || (tail.file_name().is_some() && path.ends_with(&tail))
}
