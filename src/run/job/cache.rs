//! The binary cache's part in a job: restoring staged files from it, and adding them to it.

use super::attempt::JobAttempt;
use super::cache_doubts::InstalledBuild;
use super::cache_key::CacheQuery;
use super::footprint_recorder::FootprintRecorder;
use super::halt::{Attempted, Halt, StartOverReason};
use crate::cache::{CacheEntry, CheckedEntry, Commits, Lookup, Manifest, Miss, Outlook};
use crate::fs;
use crate::isolate::CaptureKind;
use crate::plan::{Demand, PlannedJob, Reason, Work};
use crate::process::log_file::LogFile;
use crate::recipe::{PackageId, Step, StepSet, Var};
use crate::report::Tag;
use crate::run::context::JobContext;
use crate::steps::StepContext;
use anyhow::Result;
use std::fmt::Display;

/// Whether the cache is asked for the package.
pub fn may_restore(context: &JobContext, job: &PlannedJob, work: &Work) -> bool {
    context.options.cache.is_some()
        && reason_to_build(context, job, work).is_none()
        && context.cache_rules().obstacle(job.package).is_none()
}

/// Whether the cache has a valid entry for the package. It prints no warnings.
pub fn has_entry(attempt: JobAttempt) -> Result<bool> {
    if !may_restore(attempt.context, attempt.job, attempt.work) {
        return Ok(false);
    }

    let log = LogFile::discard()?;
    let Some(place) = JobCache::open(attempt, &log)?.place else {
        return Ok(false);
    };
    Ok(matches!(place.find(&|_| {})?, Lookup::Hit(_)))
}

/// The reason to build the package whatever the cache has, worded as a clause.
fn reason_to_build(context: &JobContext, job: &PlannedJob, work: &Work) -> Option<&'static str> {
    if matches!(work.reason, Reason::SharedWith(_) | Reason::ContinuedBy(_)) {
        Some("its build directory is needed")
    } else if job.demand != Demand::AsNeeded {
        Some("it is to be built in any case")
    } else if matches!(work.reason, Reason::Resumes(_)) {
        Some("its build is under way")
    } else if !work.fresh && !work.steps.contains(Step::Build) {
        Some("it need not be compiled")
    } else if context.shared.tree.request.tests {
        Some("--test needs its build directory")
    } else if context.shared.options.rpm && hooks_make_rpm(context, job) {
        Some("its hooks have a part in making its RPM")
    } else {
        None
    }
}

fn hooks_make_rpm(context: &JobContext, job: &PlannedJob) -> bool {
    let hooks = &context.package(job).hooks;
    hooks.has_hook_in(StepSet::of(&[Step::InstallRpm]))
}

/// What a job has taken from the cache.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Restored {
    Nothing,
    /// The stages. The steps from `install` on are left to do.
    Stages,
    /// All that an isolated build put into the prefix. No hook is left to run.
    Capture(CaptureKind),
}

/// One job's use of the cache.
pub struct JobCache<'a> {
    attempt: JobAttempt<'a>,
    /// `None` if there is no cache, or the package cannot be cached.
    place: Option<PlaceInCache<'a>>,
    pub restored: Restored,
}

struct PlaceInCache<'a> {
    query: CacheQuery<'a>,
    entry: CacheEntry<'a>,
    /// The commits that the key covers.
    commits: Commits,
}

impl<'a> JobCache<'a> {
    pub fn open(attempt: JobAttempt<'a>, log: &'a LogFile) -> Result<Self> {
        Ok(Self {
            attempt,
            place: PlaceInCache::of(attempt, log)?,
            restored: Restored::Nothing,
        })
    }

    /// Fills the stage from the cache, if that is allowed and the cache has the package.
    pub fn restore(
        &mut self,
        step_context: &mut StepContext,
        footprint: &mut FootprintRecorder,
    ) -> Attempted<()> {
        self.restored = self.unpack_entry(step_context)?;
        if self.restored == Restored::Nothing {
            // Start over: the expected entry was not restored, so the other packages' builds are
            // needed after all.
            if self.attempt.lacks_borrowed_builds {
                return Err(Halt::StartOver(StartOverReason::CacheEntryFailed));
            }
            return Ok(());
        }

        step_context.log.line("restored from the cache");
        footprint.note_restored()?;
        self.remove_old_build()?;
        step_context.cwd = self.attempt.package.vars.base_dir().into();
        step_context.is_restored = true;

        if self.restored == Restored::Stages {
            self.attempt.ledger.mark_done_through(Step::InstallLibs)?;
        } else {
            self.remove_stages()?;
        }
        Ok(self.attempt.ledger.cancel_redo()?)
    }

    /// The digest of what the key covers besides the recipe. `None` if there is no entry.
    pub fn conditions(&self) -> Option<&str> {
        self.place.as_ref().map(|place| place.entry.conditions())
    }

    /// Adds the files that were just merged to the cache, if they are the whole result of the
    /// recipe. See [`InstalledBuild::began`].
    pub fn store(&self, step_context: &StepContext, began: Option<i64>) -> Result<()> {
        let Some(place) = &self.place else {
            return Ok(());
        };
        let was_built = self.restored == Restored::Nothing && step_context.is_recorded;
        if !was_built || !place.query.cache.is_writable() {
            return Ok(());
        }

        let build = InstalledBuild {
            attempt: self.attempt,
            steps: step_context,
            query: place.query,
            commits: &place.commits,
            began,
        };
        if let Some(reason) = build.reason_not_to_store()? {
            note(self.attempt, format!("not stored, since {reason}"));
            return Ok(());
        }

        let fetcher = self.attempt.context.shared.fetcher;
        let warn = |text| self.attempt.warn(text);
        let manifest = place.manifest(step_context.merged_capture)?;
        let stored = place.entry.store(manifest, fetcher, &warn)?;

        if let Some(manifest) = stored
            && let Some((dir, file)) = manifest.bindings.first_key_value()
        {
            let dir = dir.description();
            let text = format!("stored for this path alone, since {file} binds it to {dir}");
            note(self.attempt, text);
        }
        Ok(())
    }

    fn unpack_entry(&self, step_context: &StepContext) -> Result<Restored> {
        let attempt = self.attempt;
        let Some(place) = &self.place else {
            self.note_obstacle();
            return Ok(Restored::Nothing);
        };
        if let Some(reason) = reason_to_build(attempt.context, attempt.job, attempt.work) {
            note_miss(attempt, reason);
            return Ok(Restored::Nothing);
        }

        let warn = |text| attempt.warn(text);
        let found = match place.find(&warn)? {
            Lookup::Hit(found) => found,
            Lookup::Miss(miss) => {
                if step_context.shows(Tag::Cache) {
                    note_miss(attempt, place.entry.explain(miss));
                }
                return Ok(Restored::Nothing);
            }
        };

        let fetcher = attempt.context.shared.fetcher;
        if !place.entry.restore(&found, fetcher, &warn)? {
            note_miss(attempt, Miss::Unusable);
            return Ok(Restored::Nothing);
        }
        place.query.save_commits(&place.commits)?;
        place.query.save_commits(&found.manifest.fetched_by_hooks)?;
        Ok(found
            .manifest
            .capture
            .map_or(Restored::Stages, Restored::Capture))
    }

    fn note_obstacle(&self) {
        let context = self.attempt.context;
        if context.options.cache.is_none() {
            return;
        }

        let text = match context.cache_rules().obstacle(self.attempt.job.package) {
            Some(obstacle) => format!("not cached, since {obstacle}"),
            None => "not cached, since the commit of a git source is not known".into(),
        };
        note(self.attempt, text);
    }

    /// Removes the directories of an earlier build, since the restored files did not come from
    /// them.
    fn remove_old_build(&self) -> Result<()> {
        let vars = &self.attempt.package.vars;
        let rules = self.attempt.context.cache_rules();
        let lenders = rules.lenders(self.attempt.job.package);
        let tree = self.attempt.context.shared.tree;
        let is_shared = |other: &PackageId| tree[*other].vars.base_dir() == vars.base_dir();
        if lenders.iter().any(is_shared) {
            return Ok(());
        }

        for dir in [vars.path(Var::BUILD_DIR), vars.source_dir()] {
            if dir != vars.base_dir() {
                fs::remove(&dir)?;
            }
        }
        Ok(())
    }

    /// Deletes the empty stages, so that no later job installs them.
    fn remove_stages(&self) -> Result<()> {
        let vars = &self.attempt.package.vars;
        for dir in [vars.path(Var::DESTDIR), vars.path(Var::DESTDIR_HOST)] {
            if dir != vars.base_dir() && dir.starts_with(self.attempt.context.store().work_dir()) {
                fs::remove(&dir)?;
            }
        }
        Ok(())
    }
}

impl<'a> PlaceInCache<'a> {
    fn of(attempt: JobAttempt<'a>, log: &'a LogFile) -> Result<Option<Self>> {
        let context = attempt.context;
        let id = attempt.job.package;
        let Some(cache) = &context.options.cache else {
            return Ok(None);
        };
        if context.cache_rules().obstacle(id).is_some() {
            return Ok(None);
        }

        let query = CacheQuery {
            context,
            cache,
            id,
            log,
        };
        let Some(commits) = query.commits(attempt.work)? else {
            return Ok(None);
        };
        Ok(Some(Self {
            entry: query.entry(&commits, Outlook::Installed)?,
            query,
            commits,
        }))
    }

    fn find(&self, warn: &dyn Fn(String)) -> Result<Lookup<CheckedEntry>> {
        let lookup = self.entry.find(self.query.context.shared.fetcher, warn)?;
        if let Lookup::Hit(found) = &lookup
            && let Some(branch) = self.query.moved_branch(&found.manifest.fetched_by_hooks)?
        {
            return Ok(Lookup::Miss(Miss::BranchMoved(branch)));
        }
        Ok(lookup)
    }

    /// The cache entry's manifest for the package that the job has just installed.
    fn manifest(&self, capture: Option<CaptureKind>) -> Result<Manifest> {
        let CacheQuery { context, id, .. } = self.query;
        let installation = context.installation();

        let mut fetched_by_hooks = self.query.stored_commits()?;
        fetched_by_hooks.retain(|branch, _| !self.commits.contains_key(branch));

        let record = installation.prefix.record(&installation.tree[id].name)?;
        let rules = context.cache_rules();
        Ok(Manifest {
            fetched_by_hooks,
            output: self.query.cache.output_of(installation, id)?,
            supplies_tools: record.is_some_and(|record| rules.supplies_tools(id, &record)),
            capture,
            ..Manifest::default()
        })
    }
}

fn note_miss(attempt: JobAttempt, reason: impl Display) {
    note(attempt, format!("not restored, since {reason}"));
}

fn note(attempt: JobAttempt, text: String) {
    let reporter = attempt.context.shared.reporter;
    reporter.note(Tag::Cache, Some(&attempt.package.name), text);
}
