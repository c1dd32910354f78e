//! Watches what each step and hook changes in a package's directories, and notices when one meets
//! what an earlier run has left.

use super::actor::Actor;
use super::attempt::JobAttempt;
use super::reset::ResetState;
use crate::plan::Reason;
use crate::process::log_file;
use crate::recipe::{Step, StepSet, Var};
use crate::state::directory_scan::{Area, AreaLayout, DirectoryScan};
use crate::state::edits::Edits;
use crate::state::footprints::{CacheBasis, Footprint, Footprints, Touch};
use crate::steps::{self, StepContext};
use crate::stop::Stopped;
use crate::time;
use anyhow::Result;
use std::collections::BTreeMap;

/// So much of a failed step's output is searched for the tree's old place.
const SEARCHED_LOG_LINES: usize = 40;

/// Going on would not give what a clean build gives, so the job has to start from the beginning.
#[derive(Debug, thiserror::Error)]
#[error("an earlier build has left files in the way, so it starts from the beginning")]
pub struct LeftoversInTheWay;

/// Keeps one package's footprint up to date during a job.
pub struct FootprintRecorder<'a> {
    attempt: JobAttempt<'a>,
    layout: AreaLayout,
    /// Those of the base directory. The package's own is updated when they are saved.
    all: Footprints,
    own: Footprint,
    /// The directories as they are, if nothing has happened to them since the last scan.
    scan: Option<DirectoryScan>,
    relies_on_build_clean: bool,
}

impl<'a> FootprintRecorder<'a> {
    /// `cache_conditions` is `None` if the result cannot go into a cache.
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
            scan: None,
            relies_on_build_clean: reset.relies_on_build_clean,
        };
        recorder.take_over_footprint(context);
        recorder.renew_cache_basis(cache_conditions);

        // The stored one must not pass for complete if this job is killed.
        if was_stored {
            recorder.save_as_incomplete()?;
        }
        Ok(recorder)
    }

    /// When the build began, if all of it has followed the recipe under today's cache key.
    pub fn cacheable_since(&self) -> Option<i64> {
        self.own.cache_basis.as_ref().map(|basis| basis.began)
    }

    /// Call it when the staged files have come from the binary cache.
    pub fn note_restored(&mut self) -> Result<()> {
        self.own.was_restored = true;
        self.save_as_incomplete()
    }

    /// Notes what the directories hold before anything is compiled. After `make clean`, checks that
    /// they hold the same again.
    pub fn before_build(&mut self) -> Result<()> {
        if !self.is_watched(Actor::BuiltIn(Step::Build)) {
            return Ok(());
        }

        let digests = self.area_digests();
        let touched_areas = self.own.areas_touched_by_building();
        if touched_areas.is_empty() && self.own.is_complete {
            self.own.before_build = digests.clone();
        }
        if !self.relies_on_build_clean {
            return Ok(());
        }

        let is_as_before = |area: &Area| self.own.before_build.get(area) == digests.get(area);
        if !self.own.is_complete || !touched_areas.iter().all(is_as_before) {
            return self.go_back_to(Step::ConfigureClean);
        }
        self.own.forget_building();
        self.own.before_build = digests;
        self.attempt.redo_mark().clear()
    }

    /// Call it just before the actor runs, and give the answer to [`Self::after`].
    pub fn before(&mut self, actor: Actor) -> Option<DirectoryScan> {
        if !self.is_watched(actor) {
            return None;
        }
        if actor.may_change_finished_stage() {
            self.scan = None;
        }
        self.scan.take().or_else(|| self.scan_for(actor))
    }

    /// Records what the actor has changed. Passes its `result` on, unless it met leftovers.
    pub fn after(
        &mut self,
        actor: Actor,
        before: Option<DirectoryScan>,
        result: Result<()>,
    ) -> Result<()> {
        let Some(before) = before else {
            self.note_unwatched(actor, &result);
            return result;
        };
        let Some(after) = self.scan_for(actor) else {
            return result;
        };

        let files = after.touched_since(&before);
        let touch = actor.describe(self.layout.base_dir(), &files, &result);
        if !actor.may_change_finished_stage() {
            self.scan = Some(after);
        }

        let has_met_own_results = self.has_met_own_results(actor, &touch);
        let has_failed_at_old_tree = self.has_failed_at_old_tree(&touch);
        // Even after a kill, the next job must know that a hook has run.
        let must_be_saved = !actor.can_be_repeated() && !touch.areas.is_empty();
        self.own.add(touch);
        if must_be_saved {
            self.save_as_incomplete()?;
        }

        let was_stopped = result.as_ref().is_err_and(|error| error.is::<Stopped>());
        if was_stopped {
            return result;
        }
        if has_failed_at_old_tree {
            self.go_back_to(Step::ConfigureClean)?;
        } else if has_met_own_results && !self.has_user_edits() {
            self.go_back_to(actor.restart_step())?;
        }
        result
    }

    pub fn has_touched(&self, actor: Actor) -> bool {
        self.own.touch_by(&actor.name()).is_some()
    }

    /// Call it when the job ends, whether or not it has failed.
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

        // A module has no step that would remove what it has left.
        let is_module = self.attempt.is_module();
        let starts_clean = work.fresh && !is_module;
        match self.all.by_package.get(&package.name) {
            Some(stored) if !starts_clean => self.own = stored.clone(),
            _ => self.own.is_complete = work.fresh || self.all.began_empty,
        }
        self.own.is_complete &= self.is_watched(Actor::BuiltIn(Step::Build));

        if work.fresh || work.steps.contains(Step::ConfigureClean) {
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
        if self.attempt.may_skip_stale_steps() {
            return;
        }

        if work.fresh || work.steps.contains(Step::ConfigureClean) {
            self.own.cache_basis = Some(CacheBasis {
                conditions: conditions.into(),
                began: time::file_clock(),
            });
        } else {
            self.own.cache_basis = earlier.filter(|basis| basis.conditions == conditions);
        }
    }

    fn is_watched(&self, actor: Actor) -> bool {
        actor.is_watched_in(self.attempt.package)
    }

    fn note_unwatched(&mut self, actor: Actor, result: &Result<()>) {
        let leaves_scan_true = match actor {
            Actor::BuiltIn(Step::InstallClean | Step::InstallSubdirs) => true,
            Actor::BuiltIn(Step::BuildClean) => self.attempt.work.fresh,
            _ => false,
        };
        if !leaves_scan_true {
            self.scan = None;
        }

        let emptied = match actor {
            Actor::BuiltIn(Step::FetchExtract) => Area::Source,
            Actor::BuiltIn(Step::ConfigureClean) => Area::BuildDir,
            Actor::BuiltIn(Step::InstallClean) => Area::Stage,
            _ => return,
        };
        if result.is_ok() {
            self.own.forget_area(emptied);
        }
    }

    /// A directory that cannot be read fails no build. It only leaves the footprint incomplete.
    fn scan_for(&mut self, actor: Actor) -> Option<DirectoryScan> {
        let scan = if actor.may_change_finished_stage() {
            self.layout.scan_with_stage()
        } else {
            self.layout.scan()
        };
        self.own.is_complete &= scan.is_ok();
        scan.ok()
    }

    fn area_digests(&mut self) -> BTreeMap<Area, String> {
        self.scan = self.before(Actor::BuiltIn(Step::Build));

        let mut digests = BTreeMap::new();
        if let Some(scan) = &self.scan {
            for area in [Area::Source, Area::BuildDir] {
                digests.insert(area, scan.digest(area));
            }
        }
        digests
    }

    /// Whether a hook has run on top of its own results, and has come to other ones or failed.
    fn has_met_own_results(&self, actor: Actor, touch: &Touch) -> bool {
        if actor.can_be_repeated() {
            return false;
        }
        if let Some(first_run) = self.own.touch_by(&touch.by) {
            return touch.differs_from(first_run);
        }

        // With no record of the first run, nothing shows that the two agree.
        let is_restart = matches!(self.attempt.work.reason, Reason::Changed(_));
        let is_stage_alone = touch.areas.iter().all(|area| *area == Area::Stage);
        is_restart && !self.own.is_complete && !(touch.has_succeeded && is_stage_alone)
    }

    /// What configure has written may lead to where the tree was then. Only a failure shows it.
    fn has_failed_at_old_tree(&self, touch: &Touch) -> bool {
        let old_root = &self.own.tree_root;
        let has_moved = !old_root.is_empty() && *old_root != self.tree_root();
        if touch.has_succeeded || !has_moved {
            return false;
        }

        let store = self.attempt.context.store();
        let log = store.package_log(&self.attempt.package.name);
        let lines = log_file::tail(&log, 0, SEARCHED_LOG_LINES);
        lines.iter().any(|line| line.contains(old_root))
    }

    /// With a slash at its end.
    fn tree_root(&self) -> String {
        format!("{}/", self.attempt.context.shared.tree.root.display())
    }

    /// Steps that the user has picked go on, and the next plain build goes back instead.
    fn go_back_to(&mut self, step: Step) -> Result<()> {
        self.own.cache_basis = None;
        self.attempt.redo_mark().set(step)?;

        if self.attempt.work.fresh || self.attempt.may_skip_stale_steps() {
            return Ok(());
        }
        Err(LeftoversInTheWay.into())
    }

    /// With edited source, a hook has reason to come to other results.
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
