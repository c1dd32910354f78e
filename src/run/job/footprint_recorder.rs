//! Watches what each step and hook changes in a package's directories, and notices when one meets
//! what an earlier run has left.

use super::attempt::JobAttempt;
use super::reset::ResetState;
use crate::fingerprint::gather::restart;
use crate::named::Named;
use crate::prefix::record::Content;
use crate::recipe::hooks::Hook;
use crate::recipe::{Step, StepSet, Var};
use crate::state::directory_scan::{Area, AreaLayout, DirectoryScan, TouchedFile};
use crate::state::edits::Edits;
use crate::state::footprints::{CacheBasis, Footprint, Footprints, Touch};
use crate::steps::{self, StepContext};
use crate::stop::Stopped;
use crate::store::encode_path;
use crate::time;
use anyhow::Result;
use std::collections::BTreeMap;
use std::path::Path;

/// What can change a package's directories.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Actor {
    BuiltIn(Step),
    Hook(Hook),
}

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

    /// Notes what the directories hold before anything is compiled. After `make clean`, checks that
    /// they hold the same again.
    pub fn before_build(&mut self) -> Result<()> {
        if !self.is_watched(Actor::BuiltIn(Step::Build)) {
            return Ok(());
        }

        let digests = self.area_digests();
        let touched_areas = self.areas_touched_by_building();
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
        self.own.touches.retain(|touch| !is_from_building(touch));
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

    /// Records what the actor has changed. Passes its `result` on, unless it met its own leftovers.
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

        let touch = self.describe(actor, &after.touched_since(&before), &result);
        if !actor.may_change_finished_stage() {
            self.scan = Some(after);
        }

        let was_stopped = result.as_ref().is_err_and(|error| error.is::<Stopped>());
        let differs = !was_stopped && self.differs_from_first_run(actor, &touch);
        self.add(actor, touch)?;
        if differs && !self.has_user_edits() {
            self.go_back_to(actor.restart_step())?;
        }
        result
    }

    pub fn has_touched(&self, actor: Actor) -> bool {
        self.position_of(actor).is_some()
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

        if work.steps.overlaps(StepSet::through(Step::Build)) {
            self.own.is_disturbed = false;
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

    /// A change in what comes before `configure_clean` starts from the beginning anyway, as does
    /// any change in a package that an `_all` hook or another format's script builds.
    fn is_watched(&self, actor: Actor) -> bool {
        let package = self.attempt.package;
        if !package.hooks.code.is_group_recipe || package.hooks.has_all_hook() {
            return false;
        }

        match actor {
            Actor::BuiltIn(Step::Configure | Step::Build | Step::InstallMake) => true,
            Actor::BuiltIn(Step::InstallFiles) => {
                package.vars.has(Var::INSTALL_FILES) || package.vars.has(Var::INSTALL_FILES_V2)
            }
            Actor::BuiltIn(_) => false,
            Actor::Hook(hook) => hook.step().is_some_and(|step| step >= Step::ConfigureClean),
        }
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

    fn areas_touched_by_building(&self) -> Vec<Area> {
        let mut areas = Vec::new();
        for touch in &self.own.touches {
            if is_from_building(touch) {
                areas.extend(&touch.areas);
            }
        }
        areas.retain(|area| *area != Area::Stage);
        areas
    }

    fn describe(&self, actor: Actor, files: &[TouchedFile], result: &Result<()>) -> Touch {
        let mut touch = Touch {
            by: actor.name(),
            restart_step: actor.restart_step(),
            areas: files.iter().map(|file| file.area).collect(),
            results: BTreeMap::new(),
            has_succeeded: result.is_ok(),
        };
        if actor.can_be_repeated() {
            return touch;
        }

        for file in files {
            // What a failed hook has created is unfinished, and its next run should differ.
            if touch.has_succeeded || !file.is_new {
                let content = describe_content(&self.layout.base_dir().join(file.path));
                touch.results.insert(encode_path(file.path), content);
            }
        }
        touch
    }

    /// Whether a hook that runs again on top of its own results comes to other ones, or fails.
    fn differs_from_first_run(&self, actor: Actor, again: &Touch) -> bool {
        let Some(position) = self.position_of(actor) else {
            return false;
        };
        let first = &self.own.touches[position];
        if !again.has_succeeded {
            return first.has_succeeded && !actor.can_be_repeated();
        }

        let mut results = again.results.iter();
        results.any(|(path, content)| first.results.get(path).is_some_and(|old| old != content))
    }

    fn add(&mut self, actor: Actor, touch: Touch) -> Result<()> {
        match self.position_of(actor) {
            Some(position) => {
                let known = &mut self.own.touches[position];
                known.areas.extend(touch.areas);
                known.results.extend(touch.results);
                known.has_succeeded |= touch.has_succeeded;
            }
            None if touch.areas.is_empty() => return Ok(()),
            None => self.own.touches.push(touch),
        }

        // Even after a kill, the next job must know that the hook has run.
        if !actor.can_be_repeated() {
            self.save_as_incomplete()?;
        }
        Ok(())
    }

    fn position_of(&self, actor: Actor) -> Option<usize> {
        let name = actor.name();
        self.own.touches.iter().position(|touch| touch.by == name)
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
        self.save_own(Footprint {
            is_complete: false,
            ..self.own.clone()
        })
    }

    fn save_own(&mut self, footprint: Footprint) -> Result<()> {
        let package = self.attempt.package;
        self.all.by_package.insert(package.name.clone(), footprint);
        self.all.save(self.attempt.context.store(), package)
    }
}

impl Actor {
    fn name(self) -> String {
        match self {
            Self::BuiltIn(step) => step.name().into(),
            Self::Hook(Hook::Instead(step)) => format!("hook for {step}"),
            Self::Hook(hook) => format!("hook {}", hook.suffix()),
        }
    }

    fn restart_step(self) -> Step {
        match self {
            Self::BuiltIn(step) => restart::for_step(step),
            Self::Hook(hook) => restart::for_hook(hook),
        }
    }

    /// Configure scripts and makes are written to be run again, also when a hook starts them.
    fn can_be_repeated(self) -> bool {
        match self {
            Self::BuiltIn(_) => true,
            Self::Hook(hook) => matches!(hook, Hook::Instead(Step::Configure | Step::Build)),
        }
    }

    /// A restart at `install` finds the stage as these hooks have left it.
    fn may_change_finished_stage(self) -> bool {
        matches!(self, Self::Hook(_)) && self.restart_step() == Step::Install
    }
}

/// Whether it comes from compiling, or from anything later.
fn is_from_building(touch: &Touch) -> bool {
    touch.restart_step >= Step::BuildClean
}

fn describe_content(path: &Path) -> String {
    match Content::at(path) {
        Ok(Some(Content::File { sha256, .. })) => sha256,
        Ok(Some(Content::Link { target })) => format!("link to {}", encode_path(&target)),
        Ok(Some(Content::Dir)) => "directory".into(),
        Ok(None) => "removed".into(),
        Ok(Some(Content::Fifo)) | Err(_) => "special".into(),
    }
}
