//! Footprints: the files that steps and hooks have changed in a base directory. They tell from
//! which step a restart finds the directories clean.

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
    /// Whether the footprints go back to when the directory was empty. A package without a
    /// footprint has then never worked there.
    pub began_empty: bool,
    pub by_package: BTreeMap<String, Footprint>,
}

/// The changes that one package's steps and hooks have made.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Footprint {
    /// False if some step was not watched to its end, as when a build is killed.
    pub is_complete: bool,
    /// For a module: whether its owner has since cleaned or compiled in the same directories.
    pub is_disturbed: bool,
    /// Whether its files came from the binary cache, so that it has no build directory.
    #[serde(default)]
    pub was_restored: bool,
    #[serde(rename = "touches")]
    steps: Vec<StepFootprint>,
    /// The digest of each area as it was before anything was compiled.
    pub before_build: BTreeMap<Area, String>,
    /// Where the tree lay when the package was configured, with a slash at its end.
    #[serde(default)]
    pub tree_root: String,
    /// The conditions that the build began under. `None` unless a cache is in use and every step so
    /// far has followed the recipe.
    pub cache_basis: Option<CacheBasis>,
}

/// The changes that one built-in step or hook has made.
#[derive(Clone, Serialize, Deserialize)]
pub struct StepFootprint {
    /// The name of the step or hook.
    pub by: String,
    /// The step that a build restarts from when this step's inputs change.
    pub restart_step: Step,
    pub areas: BTreeSet<Area>,
    /// For a hook: each file that it changed, with a digest of the new content.
    pub results: BTreeMap<String, String>,
    pub has_succeeded: bool,
}

/// The conditions that a build began under. Its result may be cached only if they still hold.
#[derive(Clone, Serialize, Deserialize)]
pub struct CacheBasis {
    /// The digest of what the cache's key covers besides the recipe.
    pub conditions: String,
    /// When the first step began, on the file clock.
    pub began: i64,
}

impl Footprints {
    /// The footprints of the package's base directory. A missing or damaged file gives none.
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

    /// The leftovers in the directories of a package whose build has been started.
    pub(super) fn leftovers(&self, package: &Package) -> Leftovers {
        let mut leftovers = Leftovers::default();
        let own = self.by_package.get(&package.name);
        if let Some(footprint) = own {
            leftovers.in_source = footprint.steps_that_changed(Area::Source);
            leftovers.in_build_dir = footprint.steps_that_changed(Area::BuildDir);
            leftovers.in_stage = !footprint.steps_that_changed(Area::Stage).is_empty();
        }

        let was_watched = own.map_or(self.began_empty, |footprint| footprint.is_complete);
        if !was_watched {
            leftovers.in_source = leftovers.in_source | presumed_steps(package);
            leftovers.is_presumed = true;
        }

        // Other packages' files are no leftovers for a module, since it meets them in a clean build
        // too.
        if package.related(RelationKind::Module).is_none() {
            let mut others = self.by_package.iter();
            leftovers.of_other_packages =
                others.any(|(name, other)| *name != package.name && other.may_be_in_source());
        }
        leftovers
    }
}

impl Footprint {
    pub fn of_step(&self, name: &str) -> Option<&StepFootprint> {
        self.steps.iter().find(|changes| changes.by == name)
    }

    /// Adds a step's changes, and merges them with an earlier run of the same step or hook.
    pub fn add(&mut self, changes: StepFootprint) {
        if let Some(known) = self.steps.iter_mut().find(|known| known.by == changes.by) {
            known.areas.extend(changes.areas);
            known.results.extend(changes.results);
            known.has_succeeded |= changes.has_succeeded;
        } else if !changes.areas.is_empty() {
            self.steps.push(changes);
        }
    }

    /// A copy that is marked as incomplete.
    pub fn as_incomplete(&self) -> Self {
        Self {
            is_complete: false,
            ..self.clone()
        }
    }

    /// The areas, besides the stage, that `build` or a later step has changed.
    pub fn areas_changed_by_building(&self) -> Vec<Area> {
        let building = StepSet::starting_at(Step::BuildClean);
        let mut areas = vec![Area::Source, Area::BuildDir];
        areas.retain(|area| self.steps_that_changed(*area).overlaps(building));
        areas
    }

    /// Forgets the changes of `build` and later steps. Call it when the directories are as they
    /// were before `build`.
    pub fn forget_building(&mut self) {
        self.steps
            .retain(|changes| changes.restart_step < Step::BuildClean);
    }

    /// The restart steps of all steps and hooks that have changed the area.
    fn steps_that_changed(&self, area: Area) -> StepSet {
        self.steps
            .iter()
            .filter(|changes| changes.areas.contains(&area))
            .map(|changes| changes.restart_step)
            .collect()
    }

    /// Forgets the changes in an area. Call it when the area has been emptied.
    pub fn forget_area(&mut self, area: Area) {
        for changes in &mut self.steps {
            changes.areas.remove(&area);
        }
        self.steps.retain(|changes| !changes.areas.is_empty());
    }

    fn may_be_in_source(&self) -> bool {
        !self.is_complete || !self.steps_that_changed(Area::Source).is_empty()
    }
}

impl StepFootprint {
    /// Whether this run of a hook gave other results than its first run, or failed although the
    /// first succeeded.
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

/// The restart steps to assume without a footprint: configure, make and every hook may have written
/// anywhere.
fn presumed_steps(package: &Package) -> StepSet {
    let mut steps = StepSet::of(&[Step::ConfigureClean, Step::BuildClean]);
    for &hook in package.hooks.found.keys() {
        steps = steps.with(restart::for_hook(hook));
    }
    steps.without(Step::Install)
}

#[cfg(test)]
mod tests {
    use super::{Area, Footprint, Step, StepFootprint};

    fn changes(by: &str, restart_step: Step, areas: &[Area]) -> StepFootprint {
        StepFootprint {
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
        footprint.add(changes("configure", Step::ConfigureClean, &[Area::Source]));
        footprint.add(changes(
            "build",
            Step::BuildClean,
            &[Area::BuildDir, Area::Stage],
        ));
        assert_eq!(footprint.areas_changed_by_building(), [Area::BuildDir]);

        footprint.add(changes("build", Step::BuildClean, &[Area::Source]));
        footprint.forget_area(Area::BuildDir);
        assert_eq!(footprint.areas_changed_by_building(), [Area::Source]);

        footprint.forget_building();
        assert!(footprint.of_step("build").is_none());
        assert!(footprint.of_step("configure").is_some());
    }

    #[test]
    fn a_hook_differs_if_it_now_fails_or_leaves_other_content() {
        let run = |file: &str, digest: &str, has_succeeded| StepFootprint {
            results: [(file.into(), digest.into())].into(),
            has_succeeded,
            ..changes("hook", Step::BuildClean, &[Area::Source])
        };
        let first = run("a", "1", true);

        assert!(!run("a", "1", true).differs_from(&first));
        assert!(!run("b", "2", true).differs_from(&first));
        assert!(run("a", "2", true).differs_from(&first));
        assert!(run("a", "1", false).differs_from(&first));
    }
}
