//! Keeps the stored manifest of one base directory up to date, and compares the directory with it.

use super::areas::AreaLayout;
use super::manifest::{FileState, Manifest};
use super::places::BaseDir;
use super::unfinished::{FailedRun, StepEnd, Unfinished, Writer};
use crate::named::Named;
use crate::recipe::{Package, Step, Tree};
use crate::state::adoption::has_foreign_log;
use crate::state::stamps::StepStamps;
use crate::store::{Store, Stored, decode_path, encode_path, formats};
use crate::{fs, time};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Duration;

/// How often a job updates the time of its manifest's file. After a kill, that time says when the
/// job died.
pub const HEARTBEAT: Duration = Duration::from_millis(100);

/// How long after its last heartbeat a killed job may still have created files, in nanoseconds.
const LAST_MOMENTS: i64 = time::NANOSECONDS_PER_SECOND;

pub struct BaseDirWatch<'a> {
    pub tree: &'a Tree,
    pub base_dir: BaseDir,
    /// The latest manifest, stored or not.
    latest: RefCell<Rc<Manifest>>,
    unfinished: RefCell<Unfinished>,
}

/// The first line of the stored file. A line for each file follows.
#[derive(Serialize, Deserialize)]
struct ManifestHead {
    taken_at: i64,
    /// The job that works in the directory. It stays set if the job is killed.
    job: Option<OpenJob>,
    unfinished: Unfinished,
}

#[derive(Serialize, Deserialize)]
struct OpenJob {
    package: String,
    /// The watched step that began right after the manifest was taken, if any.
    step: Option<(Step, Writer)>,
}

/// The changes in the directory since the last job ended. The job did not make them.
#[derive(Default)]
pub struct Changes {
    /// The files and links that are new or rewritten. The paths are relative to the base directory.
    pub written: Vec<(PathBuf, FileState)>,
    pub removed: Vec<PathBuf>,
}

impl<'a> BaseDirWatch<'a> {
    pub fn new(tree: &'a Tree, base_dir: BaseDir) -> Self {
        Self {
            tree,
            base_dir,
            latest: RefCell::default(),
            unfinished: RefCell::default(),
        }
    }

    pub fn of(tree: &'a Tree, package: &Package) -> Self {
        Self::new(tree, BaseDir::of(package))
    }

    /// The file that holds the manifest.
    pub fn stored_path(&self) -> PathBuf {
        self.store().manifest(&self.base_dir.path)
    }

    /// The directory as it is now.
    pub fn scan(&self) -> Result<Rc<Manifest>> {
        let manifest = Rc::new(Manifest::scan(&self.base_dir.path, &self.latest.borrow())?);
        self.latest.replace(manifest.clone());
        Ok(manifest)
    }

    /// Compares the directory with its stored manifest. It also finds what a killed job has left.
    pub fn changes(&self) -> Result<Changes> {
        if !self.base_dir.may_hold_edits(self.tree) {
            return Ok(Changes::default());
        }
        let Some((head, stored)) = self.load()? else {
            return self.changes_since_last_log();
        };

        self.latest.replace(stored.clone());
        let today = self.scan()?;
        let written = today.written_since(&stored);
        let removed = today.removed_since(&stored).filter(|(_, it)| !it.is_dir());
        let mut changes = Changes {
            written: written
                .map(|(path, state)| (path.clone(), *state))
                .collect(),
            removed: removed.map(|(path, _)| path.clone()).collect(),
        };

        let mut unfinished = head.unfinished;
        if let Some(job) = &head.job {
            self.leave_out_killed_jobs_work(&mut changes, job, &stored);
            unfinished.extend(self.left_by_killed_job(job, &stored, &today));
        }
        for (path, _) in &changes.written {
            unfinished.forget(path);
        }
        self.unfinished.replace(unfinished);
        Ok(changes)
    }

    /// Stores the latest manifest as the starting point of a job, or of one of its steps.
    pub fn note_work(&self, step: Option<(Step, Writer)>) -> Result<()> {
        let package = self.base_dir.package.clone();
        self.save(Some(OpenJob { package, step }))
    }

    /// Notes the half-written files of a failed step, which began at `before` and ended at the
    /// latest manifest.
    pub fn note_failure(&self, package: &Package, before: &Manifest, writer: Writer, end: StepEnd) {
        let after = self.latest.borrow();
        let left = self.left_by(package, before, &after, writer, end);
        self.unfinished.borrow_mut().extend(left);
    }

    /// Takes the half-written files of failed steps. The caller must deal with them.
    pub fn take_unfinished(&self) -> Unfinished {
        self.unfinished.take()
    }

    /// Stores the directory as it is, so that whatever changes later counts as the user's.
    pub fn note_end(&self) -> Result<()> {
        if !self.base_dir.may_hold_edits(self.tree) {
            return fs::remove(&self.stored_path());
        }
        self.scan()?;
        self.save(None)
    }

    /// Removes a killed job's own files from `changes`. A file that was created just after the last
    /// heartbeat counts as the job's. A file that was changed then counts as the user's, so that no
    /// edit is lost.
    fn leave_out_killed_jobs_work(&self, changes: &mut Changes, job: &OpenJob, stored: &Manifest) {
        let manifest_file = fs::lstat(&self.stored_path());
        let died_at = manifest_file.as_ref().map_or(0, time::modified_at);

        changes.removed.clear();
        changes.written.retain(|(path, state)| {
            let is_new = job.step.is_none() || !stored.files.contains_key(path);
            let margin = if is_new { LAST_MOMENTS } else { 0 };
            let is_output = self.base_dir.is_output(&self.base_dir.path.join(path));
            state.changed > died_at + margin && !(is_output && is_new)
        });
    }

    fn left_by_killed_job(&self, job: &OpenJob, before: &Manifest, after: &Manifest) -> Unfinished {
        let stamps = StepStamps::new(self.store(), &job.package);
        match (job.step, self.tree.packages.get(&job.package)) {
            (Some((step, writer)), Some(package))
                if writer == Writer::AllHook || !stamps.has(step.name()) =>
            {
                self.left_by(package, before, after, writer, StepEnd::Killed)
            }
            _ => Unfinished::default(),
        }
    }

    fn left_by(
        &self,
        package: &Package,
        before: &Manifest,
        after: &Manifest,
        writer: Writer,
        end: StepEnd,
    ) -> Unfinished {
        // An `_all` hook writes stamps for its own steps, so files older than its last stamp are
        // finished.
        let finished_until = match writer {
            Writer::AllHook => self.last_state_file_time(&package.name) + 1,
            _ => 0,
        };
        Unfinished::of(&FailedRun {
            layout: &AreaLayout::of(package),
            before,
            after,
            writer,
            end,
            finished_until,
        })
    }

    /// The files that are newer than the package's log. This serves midipix_build and earlier
    /// releases, which store no manifest and write the log last.
    fn changes_since_last_log(&self) -> Result<Changes> {
        let Some(ended_at) = self
            .builders()
            .map(|name| self.end_of_build(name))
            .max()
            .filter(|it| *it > 0)
        else {
            self.scan()?;
            return Ok(Changes::default());
        };

        let mut changes = Changes::default();
        for (path, state) in &self.scan()?.files {
            if !state.is_dir() && state.modified.min(state.changed) > ended_at {
                changes.written.push((path.clone(), *state));
            }
        }
        Ok(changes)
    }

    /// When the package's last build ended. 0 if it has left no log and no stamp.
    fn end_of_build(&self, package: &str) -> i64 {
        match fs::lstat(&self.store().package_log(package)) {
            Some(log) => time::modified_at(&log),
            None => self.last_state_file_time(package),
        }
    }

    fn last_state_file_time(&self, package: &str) -> i64 {
        let paths = self.store().state_files(|name| name == package);
        let files = paths.iter().flatten().filter_map(|path| fs::lstat(path));
        files.map(|it| time::modified_at(&it)).max().unwrap_or(0)
    }

    /// The names of the packages that build in the directory.
    fn builders(&self) -> impl Iterator<Item = &str> {
        let own = self.base_dir.package.as_str();
        let sharers = self
            .tree
            .packages
            .get(own)
            .into_iter()
            .flat_map(|it| self.tree.sharers(it));
        sharers.map(|other| other.name.as_str()).chain([own])
    }

    /// The stored manifest. `None` if it is missing or damaged, or if midipix_build has worked here
    /// since.
    fn load(&self) -> Result<Option<(ManifestHead, Rc<Manifest>)>> {
        let Some((head, manifest)) = Stored::classify(read(&self.stored_path()))?.present() else {
            return Ok(None);
        };
        let is_outdated = self.builders().any(|name| {
            self.tree.compat.has_driver_of_its_own()
                && has_foreign_log(self.store(), name)
                && self.end_of_build(name) > head.taken_at
        });
        Ok((!is_outdated).then(|| (head, manifest.into())))
    }

    fn save(&self, job: Option<OpenJob>) -> Result<()> {
        let manifest = self.latest.borrow();
        let head = ManifestHead {
            taken_at: manifest.taken_at,
            job,
            unfinished: self.unfinished.borrow().clone(),
        };
        let lines = manifest
            .files
            .iter()
            .map(|(path, state)| (encode_path(path), state));
        let bytes = formats::MANIFEST.encode(&head, lines)?;
        fs::write_unflushed(&self.stored_path(), &bytes)
    }

    fn store(&self) -> &'a Store {
        &self.tree.settings.store
    }
}

fn read(path: &Path) -> Result<Option<(ManifestHead, Manifest)>> {
    let Some(mut lines) = formats::MANIFEST.open(path)? else {
        return Ok(None);
    };
    let head: ManifestHead = lines.require()?;

    let mut manifest = Manifest {
        taken_at: head.taken_at,
        ..Manifest::default()
    };
    while let Some((path, state)) = lines.read::<(String, FileState)>()? {
        manifest.files.insert(decode_path(&path), state);
    }
    Ok(Some((head, manifest)))
}
