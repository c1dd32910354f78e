//! Works out all of a package's inputs, and keeps those of its last build.

use super::output_digests::{OutputDigests, build_dependencies};
use crate::fingerprint::inputs::Inputs;
use crate::fingerprint::{DigestCache, gather};
use crate::prefix::{Prefix, Stored};
use crate::recipe::relation::RelationKind;
use crate::recipe::{Package, PackageId, Step, StepSet, Tree};
use anyhow::{Context, Result};
use std::path::PathBuf;

/// Joins the inputs that a recipe gives to those that come from other packages.
pub struct Fingerprinter<'a> {
    tree: &'a Tree,
    defaults: gather::Defaults,
    /// The digests of the tree's files. Save them when the run ends.
    pub digests: DigestCache,
    /// The digests of what packages have installed.
    pub outputs: OutputDigests<'a>,
}

impl<'a> Fingerprinter<'a> {
    pub fn new(tree: &'a Tree, prefix: &'a Prefix) -> Self {
        Self {
            tree,
            defaults: gather::Defaults::of(tree),
            digests: DigestCache::open(&tree.settings.store),
            outputs: OutputDigests::new(tree, prefix),
        }
    }

    /// What would go into the package if it were built today.
    pub fn inputs(&self, id: PackageId) -> Result<Inputs<'_>> {
        let package = &self.tree[id];
        let mut inputs = self
            .recipe_inputs(package)
            .with_context(|| format!("{}: {}", package.file, package.name))?;

        for dependency in build_dependencies(self.tree, id) {
            let label = format!("dependency {}", self.tree[dependency].name);
            inputs.add_digest(Step::ConfigureClean, label, &self.outputs.of(dependency)?);
        }

        if let Some(owner) = self.owner_of_shared_build(package) {
            let owner_inputs = self.recipe_inputs(owner)?;
            let shared = owner_inputs.over(Inputs::default(), StepSet::through(Step::Build));
            let label = format!("shared build of {}", owner.name);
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
    pub(super) fn stored_inputs(&self, id: PackageId) -> Result<Stored<Inputs<'_>>> {
        Stored::classify(Inputs::load(&self.inputs_path(id)))
    }

    pub(super) fn stored_fingerprint(&self, id: PackageId) -> Result<Option<String>> {
        Inputs::stored_fingerprint(&self.inputs_path(id))
    }

    fn inputs_path(&self, id: PackageId) -> PathBuf {
        self.tree.settings.store.inputs(&self.tree[id].name)
    }

    fn recipe_inputs(&self, package: &'a Package) -> Result<Inputs<'_>> {
        gather::of_recipe(self.tree, package, &self.digests, &self.defaults)
    }

    /// A module is installed from the build of the package that it belongs to.
    fn owner_of_shared_build(&self, package: &Package) -> Option<&'a Package> {
        let name = package.related(RelationKind::Module)?;
        self.tree.packages.get(name)
    }
}
