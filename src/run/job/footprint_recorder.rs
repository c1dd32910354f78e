//! Records what each step and hook changes in a package's directories, and notices when a step or
//! hook meets leftovers.

use super::actor::Actor;
use super::attempt::{JobAttempt, Start};
use super::halt::{Attempted, Halt, StartOverReason, error_of};
use super::reset::ResetState;
use crate::plan::Reason;
use crate::process::log_file;
use crate::recipe::{Step, StepSet, Var};
use crate::state::base_dir::{Area, AreaLayout, Manifest};
use crate::state::edits::Edits;
use crate::state::footprints::{CacheBasis, Footprint, Footprints, StepFootprint};
use crate::steps::{self, StepContext};
use crate::stop::Stopped;
use crate::time;
use anyhow::Result;
use std::collections::BTreeMap;
use std::rc::Rc;

/// The number of lines of a failed step's output that are searched for the tree's old path.
const SEARCHED_LOG_LINES: usize = 40;

/// Keeps one package's footprint up to date during a job.
pub struct FootprintRecorder<'a> {
    attempt: JobAttempt<'a>,
    layout: AreaLayout,
    /// The footprints of the base directory. The package's own entry is updated when they are
    /// saved.
    all: Footprints,
    own: Footprint,
    /// The latest manifest, if nothing has run since it was taken.
    current: Option<Rc<Manifest>>,
    relies_on_build_clean: bool,
}

impl<'a> FootprintRecorder<'a> {
    /// Starts recording. `cache_conditions` is `None` if the result cannot go into a cache.
    pub fn start(
        attempt: JobAttempt<'a>,
        context: &StepContext,
        reset: &ResetState,
        cache_conditions: Option<&str>,
    ) -> Result<Self> {
        let package = attempt.package;
        let mut layout = AreaLayout::of(package);
        if steps::keeps_host_stage(context) {
            layout.keep_stage(&package.vars.path(Var::DESTDIR_HOST));
        }

        let all = Footprints::load(attempt.context.store(), package);
        let was_stored = !all.by_package.is_empty();
        let mut recorder = Self {
            attempt,
            layout,
            all,
            own: Footprint::default(),
            current: None,
            relies_on_build_clean: reset.relies_on_build_clean,
        };
        recorder.take_over_footprint(context);
        recorder.renew_cache_basis(cache_conditions);

        // Mark the stored footprint as incomplete, in case this job is killed.
        if was_stored {
            recorder.save_as_incomplete()?;
        }
        Ok(recorder)
    }

    /// When the build began, if all of it has followed the recipe under today's cache key.
    pub fn cacheable_since(&self) -> Option<i64> {
        self.own.cache_basis.as_ref().map(|basis| basis.began)
    }

    /// Notes that the staged files have come from the binary cache.
    pub fn note_restored(&mut self) -> Result<()> {
        self.own.was_restored = true;
        self.save_as_incomplete()
    }

    /// Notes what the directories hold before anything is compiled. After `make clean`, checks that
    /// they hold the same again.
    pub fn before_build(&mut self) -> Attempted<()> {
        if !self.is_watched(Actor::BuiltIn(Step::Build)) {
            return Ok(());
        }

        let digests = self.area_digests();
        let changed_areas = self.own.areas_changed_by_building();
        if changed_areas.is_empty() && self.own.is_complete {
            self.own.before_build = digests.clone();
        }
        if !self.relies_on_build_clean {
            return Ok(());
        }

        let is_as_before = |area: &Area| self.own.before_build.get(area) == digests.get(area);
        if !self.own.is_complete || !changed_areas.iter().all(is_as_before) {
            return self.go_back_to(Step::ConfigureClean, StartOverReason::MakeCleanFailed);
        }
        self.own.forget_building();
        self.own.before_build = digests;
        Ok(self.attempt.ledger.cancel_redo()?)
    }

    /// The current manifest. A directory that cannot be read does not fail the build, but leaves
    /// the footprint incomplete.
    pub fn manifest(&mut self) -> Option<Rc<Manifest>> {
        if self.current.is_none() {
            self.current = self.attempt.watch.scan().ok();
            let mut states = self.current.iter().flat_map(|it| it.files.values());
            self.own.is_complete &= self.current.is_some() && !states.any(|it| it.is_closed_dir());
        }
        self.current.clone()
    }

    /// Notes that a step or hook has run, and so may have changed the directories.
    pub fn note_run(&mut self, actor: Actor, has_succeeded: bool) {
        if !self.attempt.is_fresh() || !actor.is_idle_in_fresh_build() {
            self.current = None;
        }

        let emptied = match actor {
            Actor::BuiltIn(Step::FetchExtract) => Area::Source,
            Actor::BuiltIn(Step::ConfigureClean) => Area::BuildDir,
            Actor::BuiltIn(Step::InstallClean) => Area::Stage,
            _ => return,
        };
        if has_succeeded {
            self.own.forget_area(emptied);
        }
    }

    /// Records what a watched actor has changed since `before`. Passes its `result` on, unless it
    /// has met leftovers.
    pub fn record(
        &mut self,
        actor: Actor,
        before: &Manifest,
        result: Attempted<()>,
    ) -> Attempted<()> {
        let Some(after) = self.manifest() else {
            return result;
        };
        let mut files = self.layout.changed_files(before, &after);
        files.retain(|file| file.area != Area::Stage || actor.may_change_finished_stage());
        let changes = actor.describe(self.layout.base_dir(), &files, result.is_ok());

        let has_met_own_results = self.has_met_own_results(actor, &changes);
        let has_failed_at_old_tree = self.has_failed_at_old_tree(&changes);
        // Save at once, so that the next job knows that the hook has run, even after a kill.
        let must_be_saved = !actor.can_be_repeated() && !changes.areas.is_empty();
        self.own.add(changes);
        if must_be_saved && result.is_ok() {
            self.save_as_incomplete()?;
        }

        if error_of(&result).is_some_and(|error| error.is::<Stopped>()) {
            return result;
        }
        if has_failed_at_old_tree {
            self.go_back_to(Step::ConfigureClean, StartOverReason::TreeHasMoved)?;
        } else if has_met_own_results && !self.has_user_edits() {
            self.go_back_to(actor.restart_step(), StartOverReason::HookMetItsResults)?;
        }
        result
    }

    /// Keeps this build's result out of the binary cache, also if a later job resumes the build.
    pub fn keep_out_of_cache(&mut self) {
        self.own.cache_basis = None;
    }

    pub fn has_changed_files(&self, actor: Actor) -> bool {
        self.own.of_step(&actor.name()).is_some()
    }

    /// Stores the footprint. Call it when the job ends, whether or not it has failed.
    pub fn save(&mut self) -> Result<()> {
        self.save_own(self.own.clone())
    }

    fn take_over_footprint(&mut self, context: &StepContext) {
        let package = self.attempt.package;
        let work = self.attempt.work;
        if context.base_dir_began_empty {
            self.all = Footprints::default();
            self.all.began_empty = true;
        }

        // A module keeps its old footprint even in a fresh build, since no step removes its files.
        let is_module = self.attempt.is_module();
        let starts_clean = self.attempt.is_fresh() && !is_module;
        match self.all.by_package.get(&package.name) {
            Some(stored) if !starts_clean => self.own = stored.clone(),
            _ => self.own.is_complete = self.attempt.is_fresh() || self.all.began_empty,
        }
        self.own.is_complete &= self.is_watched(Actor::BuiltIn(Step::Build));

        if self.attempt.is_fresh() || work.steps.contains(Step::ConfigureClean) {
            self.own.tree_root = self.tree_root();
        }
        if work.steps.overlaps(StepSet::through(Step::Build)) {
            self.own.is_disturbed = false;
            self.own.was_restored = false;
            for other in self.all.by_package.values_mut() {
                other.is_disturbed |= !is_module;
            }
        }
    }

    fn renew_cache_basis(&mut self, conditions: Option<&str>) {
        let work = self.attempt.work;
        let earlier = self.own.cache_basis.take();
        let Some(conditions) = conditions else {
            return;
        };
        if self.attempt.start == Start::Picked {
            return;
        }

        if self.attempt.is_fresh() || work.steps.contains(Step::ConfigureClean) {
            self.own.cache_basis = Some(CacheBasis {
                conditions: conditions.into(),
                began: time::file_clock(),
            });
        } else {
            self.own.cache_basis = earlier.filter(|basis| basis.conditions == conditions);
        }
    }

    pub fn is_watched(&self, actor: Actor) -> bool {
        actor.is_watched_in(self.attempt.package)
    }

    fn area_digests(&mut self) -> BTreeMap<Area, String> {
        let mut digests = BTreeMap::new();
        if let Some(manifest) = self.manifest() {
            for area in [Area::Source, Area::BuildDir] {
                digests.insert(area, self.layout.digest(&manifest, area));
            }
        }
        digests
    }

    /// Whether a hook has run on top of its own results, and has failed or given different results.
    fn has_met_own_results(&self, actor: Actor, changes: &StepFootprint) -> bool {
        if actor.can_be_repeated() {
            return false;
        }
        if let Some(first_run) = self.own.of_step(&changes.by) {
            return changes.differs_from(first_run);
        }

        // Without a record of the first run, assume that the two runs differ.
        let is_restart = matches!(self.attempt.work.reason, Reason::Changed(_));
        let is_stage_alone = changes.areas.iter().all(|area| *area == Area::Stage);
        is_restart && !self.own.is_complete && !(changes.has_succeeded && is_stage_alone)
    }

    /// Whether a step has failed, and its output names the tree's old path. Configure's files may
    /// still hold that path after the tree has moved.
    fn has_failed_at_old_tree(&self, changes: &StepFootprint) -> bool {
        let old_root = &self.own.tree_root;
        let has_moved = !old_root.is_empty() && *old_root != self.tree_root();
        if changes.has_succeeded || !has_moved {
            return false;
        }

        let store = self.attempt.context.store();
        let log = store.package_log(&self.attempt.package.name);
        let lines = log_file::tail(&log, 0, SEARCHED_LOG_LINES);
        lines.iter().any(|line| line.contains(old_root))
    }

    /// The tree's path, with a trailing slash.
    fn tree_root(&self) -> String {
        format!("{}/", self.attempt.context.shared.tree.root.display())
    }

    /// Sets the redo mark, and starts over. Hand-picked steps continue instead, and the next plain
    /// build restarts.
    fn go_back_to(&mut self, step: Step, reason: StartOverReason) -> Attempted<()> {
        self.keep_out_of_cache();
        self.attempt.ledger.require_redo(step)?;

        match self.attempt.start {
            Start::Fresh | Start::Picked => Ok(()),
            Start::Resume | Start::Restart => Err(Halt::StartOver(reason)),
        }
    }

    /// Whether the source has edits, which would explain a hook's different results.
    fn has_user_edits(&self) -> bool {
        !Edits::noted(self.attempt.context.shared.tree, self.attempt.package).is_empty()
    }

    fn save_as_incomplete(&mut self) -> Result<()> {
        self.save_own(self.own.as_incomplete())
    }

    fn save_own(&mut self, footprint: Footprint) -> Result<()> {
        let package = self.attempt.package;
        self.all.by_package.insert(package.name.clone(), footprint);
        self.all.save(self.attempt.context.store(), package)
    }
}
