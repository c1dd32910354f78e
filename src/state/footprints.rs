//! What steps and hooks have left in a base directory. It tells where a restart finds the
//! directories clean.

use super::base_dir::Area;
use super::status::Leftovers;
use crate::fingerprint::gather::restart;
use crate::recipe::relation::RelationKind;
use crate::recipe::{Package, Step, StepSet};
use crate::store::{Store, formats};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// The footprint of each package that has worked in one base directory.
#[derive(Default, Serialize, Deserialize)]
pub struct Footprints {
    /// They go back to when the directory was empty, so a package without one has not been there.
    pub began_empty: bool,
    pub by_package: BTreeMap<String, Footprint>,
}

/// What one package's steps and hooks have left.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Footprint {
    /// False if some step was not watched to its end, as when a build is killed.
    pub is_complete: bool,
    /// For a module: its owner has since cleaned or compiled in the same directories.
    pub is_disturbed: bool,
    /// Its files came from the binary cache, so it has left no build.
    #[serde(default)]
    pub was_restored: bool,
    touches: Vec<Touch>,
    /// The digest of each area as it was before anything was compiled.
    pub before_build: BTreeMap<Area, String>,
    /// Where the tree lay when the package was configured, with a slash at its end.
    #[serde(default)]
    pub tree_root: String,
    /// `None` unless every step so far has followed the recipe, with a cache in use.
    pub cache_basis: Option<CacheBasis>,
}

/// What one built-in step or hook has changed.
#[derive(Clone, Serialize, Deserialize)]
pub struct Touch {
    /// The name of the step or hook.
    pub by: String,
    /// The step that a change in its inputs goes back to.
    pub restart_step: Step,
    pub areas: BTreeSet<Area>,
    /// For a hook: the files that it changed, each with a digest of what it made of it.
    pub results: BTreeMap<String, String>,
    pub has_succeeded: bool,
}

/// What a build began under. Its result belongs in the cache only while that still holds.
#[derive(Clone, Serialize, Deserialize)]
pub struct CacheBasis {
    /// The digest of what the cache's key covers besides the recipe.
    pub conditions: String,
    /// When the first step began, on the clock that stamps files.
    pub began: i64,
}

impl Footprints {
    /// Those of the package's base directory. A missing or damaged file tells nothing.
    pub fn load(store: &Store, package: &Package) -> Self {
        let loaded = formats::FOOTPRINTS.load(&store.footprints(package.vars.base_dir()));
        loaded.ok().flatten().unwrap_or_default()
    }

    pub fn save(&self, store: &Store, package: &Package) -> Result<()> {
        formats::FOOTPRINTS.save(&store.footprints(package.vars.base_dir()), self)
    }

    /// Whether what the package compiled may still be there.
    pub fn may_hold_build_of(&self, package: &Package) -> bool {
        let is_module = package.related(RelationKind::Module).is_some();
        match self.by_package.get(&package.name) {
            Some(footprint) if footprint.was_restored => false,
            Some(footprint) => !(is_module && footprint.is_disturbed),
            None => !self.began_empty,
        }
    }

    pub fn was_restored(&self, package: &Package) -> bool {
        let footprint = self.by_package.get(&package.name);
        footprint.is_some_and(|footprint| footprint.was_restored)
    }

    /// What lies in the directories of a package whose build has been started.
    pub(super) fn leftovers(&self, package: &Package) -> Leftovers {
        let mut leftovers = Leftovers::default();
        let own = self.by_package.get(&package.name);
        if let Some(footprint) = own {
            leftovers.in_source = footprint.steps_that_touched(Area::Source);
            leftovers.in_build_dir = footprint.steps_that_touched(Area::BuildDir);
            leftovers.in_stage = !footprint.steps_that_touched(Area::Stage).is_empty();
        }

        let was_watched = own.map_or(self.began_empty, |footprint| footprint.is_complete);
        if !was_watched {
            leftovers.in_source = leftovers.in_source | steps_presumed_to_touch(package);
            leftovers.is_presumed = true;
        }

        // A module meets what others have left in a clean build too.
        if package.related(RelationKind::Module).is_none() {
            let mut others = self.by_package.iter();
            leftovers.of_other_packages =
                others.any(|(name, other)| *name != package.name && other.may_be_in_source());
        }
        leftovers
    }
}

impl Footprint {
    pub fn touch_by(&self, name: &str) -> Option<&Touch> {
        self.touches.iter().find(|touch| touch.by == name)
    }

    /// A later run of the same step or hook adds to the first.
    pub fn add(&mut self, touch: Touch) {
        if let Some(known) = self.touches.iter_mut().find(|known| known.by == touch.by) {
            known.areas.extend(touch.areas);
            known.results.extend(touch.results);
            known.has_succeeded |= touch.has_succeeded;
        } else if !touch.areas.is_empty() {
            self.touches.push(touch);
        }
    }

    /// A copy that does not pass for the whole story.
    pub fn as_incomplete(&self) -> Self {
        Self {
            is_complete: false,
            ..self.clone()
        }
    }

    /// Where `build` or anything after it has left something, besides the stage.
    pub fn areas_touched_by_building(&self) -> Vec<Area> {
        let building = StepSet::starting_at(Step::BuildClean);
        let mut areas = vec![Area::Source, Area::BuildDir];
        areas.retain(|area| self.steps_that_touched(*area).overlaps(building));
        areas
    }

    /// Call it when the directories are as they were before `build`.
    pub fn forget_building(&mut self) {
        self.touches
            .retain(|touch| touch.restart_step < Step::BuildClean);
    }

    /// The restart steps of whatever has touched the area.
    fn steps_that_touched(&self, area: Area) -> StepSet {
        self.touches
            .iter()
            .filter(|touch| touch.areas.contains(&area))
            .map(|touch| touch.restart_step)
            .collect()
    }

    /// Call it when the area has been emptied.
    pub fn forget_area(&mut self, area: Area) {
        for touch in &mut self.touches {
            touch.areas.remove(&area);
        }
        self.touches.retain(|touch| !touch.areas.is_empty());
    }

    fn may_be_in_source(&self) -> bool {
        !self.is_complete || !self.steps_that_touched(Area::Source).is_empty()
    }
}

impl Touch {
    /// Whether this run of a hook has come to other results than its first, or has failed.
    pub fn differs_from(&self, first_run: &Self) -> bool {
        if !self.has_succeeded {
            return first_run.has_succeeded;
        }

        self.results.iter().any(|(path, content)| {
            let first_content = first_run.results.get(path);
            first_content.is_some_and(|first| first != content)
        })
    }
}

/// Where nothing was watched, configure, make and every hook may have written anywhere.
fn steps_presumed_to_touch(package: &Package) -> StepSet {
    let mut steps = StepSet::of(&[Step::ConfigureClean, Step::BuildClean]);
    for &hook in package.hooks.found.keys() {
        steps = steps.with(restart::for_hook(hook));
    }
    steps.without(Step::Install)
}

#[cfg(test)]
mod tests {
    use super::{Area, Footprint, Step, Touch};

    fn touch(by: &str, restart_step: Step, areas: &[Area]) -> Touch {
        Touch {
            by: by.into(),
            restart_step,
            areas: areas.iter().copied().collect(),
            results: Default::default(),
            has_succeeded: true,
        }
    }

    #[test]
    fn touches_add_up_until_their_area_is_emptied_or_their_build_undone() {
        let mut footprint = Footprint::default();
        footprint.add(touch("configure", Step::ConfigureClean, &[Area::Source]));
        footprint.add(touch(
            "build",
            Step::BuildClean,
            &[Area::BuildDir, Area::Stage],
        ));
        assert_eq!(footprint.areas_touched_by_building(), [Area::BuildDir]);

        footprint.add(touch("build", Step::BuildClean, &[Area::Source]));
        footprint.forget_area(Area::BuildDir);
        assert_eq!(footprint.areas_touched_by_building(), [Area::Source]);

        footprint.forget_building();
        assert!(footprint.touch_by("build").is_none());
        assert!(footprint.touch_by("configure").is_some());
    }

    #[test]
    fn a_hook_differs_if_it_now_fails_or_leaves_other_content() {
        let run = |file: &str, digest: &str, has_succeeded| Touch {
            results: [(file.into(), digest.into())].into(),
            has_succeeded,
            ..touch("hook", Step::BuildClean, &[Area::Source])
        };
        let first = run("a", "1", true);

        assert!(!run("a", "1", true).differs_from(&first));
        assert!(!run("b", "2", true).differs_from(&first));
        assert!(run("a", "2", true).differs_from(&first));
        assert!(run("a", "1", false).differs_from(&first));
    }
}
