//! Searches a base directory for the files that the user has changed since its last build.
//!
//! In a source, all but machine code counts. A `make` by hand fills the build directory too, so
//! only text counts there, and of a heap of changed files only those that changed on their own.

use super::base_dir::BaseDir;
use super::build_products::{FileNature, is_leftover, nature_of};
use super::last_build::{LastBuild, changed_at};
use crate::fs::{self, Descent};
use anyhow::Result;
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

/// More changed files than this, in a place where tools write, are not all edits.
const HEAP_SIZE: usize = 30;

/// A tool writes at least this many files within [`BURST_NANOS`] of each other. A person does not.
const BURST_SIZE: usize = 4;
const BURST_NANOS: i64 = 2_000_000_000;

/// What a directory's owner needs in order to list it.
const OWNER_CAN_LIST: u32 = 0o500;

/// The parts of `.git` that name the user's own commits and stashes.
const GIT_REFERENCES: [&str; 3] = ["refs/heads", "refs/stash", "logs/refs/stash"];

/// The paths are relative to the base directory.
pub(super) fn edited_files(base_dir: &BaseDir, last_build: &LastBuild) -> Result<Vec<PathBuf>> {
    let mut search = EditSearch {
        base_dir,
        last_build,
        created_at: creation_time(&base_dir.path).unwrap_or_default(),
        certain: Vec::new(),
        doubtful: Vec::new(),
        change_times: Vec::new(),
    };
    fs::walk_metadata(&base_dir.path, |relative, meta| {
        search.visit(relative, meta)
    })?;
    Ok(search.into_edits())
}

struct EditSearch<'a> {
    base_dir: &'a BaseDir,
    last_build: &'a LastBuild,
    /// When the base directory was made. A file that is older came with a folder that was moved in.
    created_at: i64,
    certain: Vec<PathBuf>,
    /// A tool may have written these.
    doubtful: Vec<DoubtfulFile>,
    /// Those of all the files that changed, whether they can be edits or not.
    change_times: Vec<i64>,
}

struct DoubtfulFile {
    path: PathBuf,
    changed_at: i64,
    /// The build was still writing to its log then.
    is_from_build_time: bool,
}

impl EditSearch<'_> {
    fn visit(&mut self, relative: &Path, meta: &Metadata) -> Result<Descent> {
        if meta.is_dir() {
            return self.visit_directory(relative, meta);
        }

        let was_moved_in = changed_at(meta) < self.created_at;
        if self.last_build.precedes(meta) || self.last_build.may_precede(meta) || was_moved_in {
            self.change_times.push(changed_at(meta));
            if !is_leftover(relative, meta) {
                self.judge_changed_file(relative, meta);
            }
        }
        Ok(Descent::Skip)
    }

    fn visit_directory(&mut self, relative: &Path, meta: &Metadata) -> Result<Descent> {
        let is_readable = (meta.mode() & OWNER_CAN_LIST) == OWNER_CAN_LIST;
        if !is_readable {
            return Ok(Descent::Skip);
        }
        if relative.ends_with(".git") && !self.last_build.was_killed {
            self.add_commits(relative)?;
        }

        if is_leftover(relative, meta) {
            Ok(Descent::Skip)
        } else {
            Ok(Descent::Enter)
        }
    }

    fn judge_changed_file(&mut self, relative: &Path, meta: &Metadata) {
        let path = self.base_dir.path.join(relative);
        let is_output = self.base_dir.is_output(&path);
        let was_killed = self.last_build.was_killed;

        let nature = if meta.is_file() {
            nature_of(&path)
        } else {
            None
        };
        let may_be_edit = match nature {
            Some(FileNature::Text) => !(is_output && was_killed),
            Some(FileNature::Data) => !is_output,
            Some(FileNature::MachineCode) => false,
            None => meta.is_symlink() && !is_output,
        };
        if !may_be_edit {
            return;
        }

        if is_output || was_killed {
            self.doubtful.push(DoubtfulFile {
                path: relative.into(),
                changed_at: changed_at(meta),
                is_from_build_time: !self.last_build.precedes(meta),
            });
        } else {
            self.certain.push(relative.into());
        }
    }

    /// Adds the changed references and the new loose objects. Copied over a new checkout, they
    /// bring the user's commits back.
    fn add_commits(&mut self, git_dir: &Path) -> Result<()> {
        let mut references = Vec::new();
        let mut objects = Vec::new();

        fs::walk_metadata(&self.base_dir.path.join(git_dir), |path, meta| {
            if meta.is_file() && self.last_build.precedes(meta) {
                if GIT_REFERENCES.iter().any(|part| path.starts_with(part)) {
                    references.push(git_dir.join(path));
                } else if path.starts_with("objects") && !path.starts_with("objects/pack") {
                    objects.push(git_dir.join(path));
                }
            }
            Ok(Descent::Enter)
        })?;

        if !references.is_empty() && !objects.is_empty() {
            self.certain.extend(references);
            self.certain.extend(objects);
        }
        Ok(())
    }

    fn into_edits(mut self) -> Vec<PathBuf> {
        self.change_times.sort_unstable();
        let is_heap = self.doubtful.len() > HEAP_SIZE;

        let mut edits = self.certain;
        for file in self.doubtful {
            let must_stand_alone = is_heap || file.is_from_build_time;
            if !must_stand_alone || !is_in_burst(file.changed_at, &self.change_times) {
                edits.push(file.path);
            }
        }
        edits
    }
}

/// In nanoseconds. `None` on a file system that does not keep it.
fn creation_time(dir: &Path) -> Option<i64> {
    let created = fs::lstat(dir)?.created().ok()?;
    let since_epoch = created.duration_since(UNIX_EPOCH).ok()?;
    since_epoch.as_nanos().try_into().ok()
}

fn is_in_burst(time: i64, sorted_times: &[i64]) -> bool {
    let first = sorted_times.partition_point(|&other| other < time - BURST_NANOS);
    let end = sorted_times.partition_point(|&other| other <= time + BURST_NANOS);
    end - first >= BURST_SIZE
}
