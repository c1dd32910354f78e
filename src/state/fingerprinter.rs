//! Works out all of a package's inputs, and keeps those of its last build.

use super::output_digests::{OutputDigests, build_dependencies};
use crate::fingerprint::gather::{self, TreeDefaults};
use crate::fingerprint::{DigestCache, InputKind, InputLabel, Inputs};
use crate::prefix::Prefix;
use crate::recipe::relation::RelationKind;
use crate::recipe::{Package, PackageId, RecipeError, Step, StepSet, Tree};
use crate::stop::Stopped;
use crate::store::Stored;
use anyhow::Result;
use std::path::PathBuf;

/// Joins the inputs that a recipe gives to those that come from other packages.
pub struct Fingerprinter<'a> {
    tree: &'a Tree,
    defaults: TreeDefaults,
    /// The digests of the tree's files. Save them when the run ends.
    pub digests: DigestCache,
    /// The digests of what packages have installed.
    pub outputs: OutputDigests<'a>,
}

impl<'a> Fingerprinter<'a> {
    pub fn new(tree: &'a Tree, prefix: &'a Prefix) -> Self {
        Self {
            tree,
            defaults: TreeDefaults::of(tree),
            digests: DigestCache::open(&tree.settings.store),
            outputs: OutputDigests::new(tree, prefix),
        }
    }

    /// What would go into the package if it were built today.
    pub fn inputs(&self, id: PackageId) -> Result<Inputs> {
        let package = &self.tree[id];
        let mut inputs = self
            .recipe_inputs(package)
            .map_err(|error| blame_recipe(package, error))?;

        for dependency in build_dependencies(self.tree, id) {
            let label = InputLabel::new(InputKind::Dependency, &self.tree[dependency].name);
            inputs.add_digest(Step::ConfigureClean, label, &self.outputs.of(dependency)?);
        }

        if let Some(owner) = self.owner_of_shared_build(package) {
            let owner_inputs = self.recipe_inputs(owner)?;
            let shared = owner_inputs.of_steps(StepSet::through(Step::Build));
            let label = InputLabel::new(InputKind::SharedBuild, &owner.name);
            inputs.add_digest(Step::ConfigureClean, label, &shared.fingerprint());
        }
        Ok(inputs)
    }

    /// Notes that `steps` are about to run with today's inputs. The other steps keep the inputs
    /// that they ran with. Returns the fingerprint of both together.
    pub fn save_inputs(&self, id: PackageId, steps: StepSet) -> Result<String> {
        let mut inputs = self.inputs(id)?;
        if steps != StepSet::ALL
            && let Stored::Present(stored) = self.stored_inputs(id)?
        {
            inputs = inputs.over(stored, steps);
        }

        inputs.save(&self.inputs_path(id))?;
        Ok(inputs.fingerprint())
    }

    /// What went into the package's last build.
    pub(super) fn stored_inputs(&self, id: PackageId) -> Result<Stored<Inputs>> {
        Stored::classify(Inputs::load(&self.inputs_path(id)))
    }

    pub(super) fn stored_fingerprint(&self, id: PackageId) -> Result<Option<String>> {
        Inputs::load_fingerprint(&self.inputs_path(id))
    }

    fn inputs_path(&self, id: PackageId) -> PathBuf {
        self.tree.settings.store.inputs(&self.tree[id].name)
    }

    fn recipe_inputs(&self, package: &Package) -> Result<Inputs> {
        gather::of_recipe(self.tree, package, &self.digests, &self.defaults)
    }

    /// A module is installed from the build of the package that it belongs to.
    fn owner_of_shared_build(&self, package: &Package) -> Option<&'a Package> {
        let name = package.related(RelationKind::Module)?;
        self.tree.packages.get(name)
    }
}

/// An input that cannot be read is a mistake in the recipe, unless the run is being stopped.
fn blame_recipe(package: &Package, error: anyhow::Error) -> anyhow::Error {
    if error.is::<Stopped>() {
        return error;
    }
    RecipeError::new(&package.file, &package.name, format!("{error:#}")).into()
}
