//! Works out all of a package's inputs, and stores the inputs of its last build.

use super::output_digests::{OutputDigests, build_dependencies};
use super::surroundings::{SurroundingChanges, Surroundings};
use crate::fingerprint::gather::{self, TreeDefaults};
use crate::fingerprint::{
    BothEditions, DigestCache, Edition, InputKind, InputLabel, InputLevel, Inputs, InputsSummary,
    StoredInputs,
};
use crate::prefix::Prefix;
use crate::recipe::package::DependencyKind;
use crate::recipe::relation::RelationKind;
use crate::recipe::vars::is_true;
use crate::recipe::{Package, PackageId, RecipeError, Step, StepSet, Tree};
use crate::stop::Stopped;
use crate::store::{Stored, encode_path};
use crate::sync::lock;
use anyhow::Result;
use foldhash::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

/// Combines the inputs from a recipe with the inputs from other packages.
pub struct Fingerprinter<'a> {
    pub(super) tree: &'a Tree,
    pub(super) prefix: &'a Prefix,
    defaults: TreeDefaults,
    pub(super) digests: DigestCache,
    /// The digests of what packages have installed.
    pub outputs: OutputDigests<'a>,
    pub surroundings: Surroundings<'a>,
    /// The first line of each package's stored inputs, once it has been read.
    summaries: Mutex<HashMap<PackageId, Arc<InputsSummary>>>,
}

/// How much of a package's last result a job makes anew.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Renewal {
    /// The job keeps some results of the last build's tools.
    Partial,
    /// The job keeps only the source.
    FromSource,
    Whole,
    /// There is no job: another program has built the package.
    Adopted,
}

/// Gives the digest of what a package and its dependencies have installed.
pub type OutputOf<'a> = &'a dyn Fn(PackageId) -> Result<String>;

impl<'a> Fingerprinter<'a> {
    pub fn new(tree: &'a Tree, prefix: &'a Prefix) -> Self {
        Self {
            tree,
            prefix,
            defaults: TreeDefaults::of(tree),
            digests: DigestCache::open(&tree.settings.store),
            outputs: OutputDigests::new(tree, prefix),
            surroundings: Surroundings::new(tree, prefix),
            summaries: Mutex::default(),
        }
    }

    /// What would go into the package's fingerprint if it were built today.
    pub fn inputs(&self, id: PackageId) -> Result<Inputs> {
        self.gather(id, Edition::Current, &|other| self.outputs.of(other))
    }

    /// As [`Self::inputs`], in a form that is the same for users with other paths.
    pub fn portable_inputs(&self, id: PackageId, output_of: OutputOf) -> Result<Inputs> {
        self.gather(id, Edition::Portable, output_of)
    }

    /// The package's further inputs, which its fingerprint leaves out.
    pub fn surroundings_of(&self, id: PackageId) -> Result<Arc<Inputs>> {
        self.surroundings.of(id, &self.digests)
    }

    /// How the package's surroundings differ from its last build's. Empty if none have been stored
    /// yet.
    pub fn changes_around(&self, id: PackageId) -> Result<SurroundingChanges> {
        match self.summary(id)? {
            Some(stored) if stored.edition == Edition::Current => {
                let today = self.surroundings_of(id)?;
                self.surroundings.compare(id, &stored.surroundings, &today)
            }
            _ => Ok(SurroundingChanges::default()),
        }
    }

    /// Notes that `steps` are about to run with today's `inputs`. The other steps keep the inputs
    /// that they ran with. Returns the fingerprint of both together.
    pub fn save_inputs(
        &self,
        id: PackageId,
        mut inputs: Inputs,
        steps: StepSet,
        renewal: Renewal,
    ) -> Result<String> {
        if steps != StepSet::ALL
            && let Stored::Present(stored) = self.stored_inputs(id)?
        {
            inputs = inputs.over(stored, steps);
        }

        let old = self.summary(id)?.unwrap_or_default();
        let today = self.surroundings_of(id)?;
        let mut surroundings = Inputs::clone(&today);
        for label in today.labels_differing_from(&old.surroundings) {
            // A tool that was not on record has no old value to keep.
            let has_old_value =
                old.surroundings.has(label) || label.kind() == InputKind::RecordField;
            if has_old_value && outlasts(label.kind(), steps, renewal) {
                surroundings.copy_from(&old.surroundings, label);
            }
        }

        let fingerprint = inputs.fingerprint();
        let summary = InputsSummary {
            edition: Edition::Current,
            fingerprint: fingerprint.clone(),
            surroundings,
            respelling: old.respelling.clone(),
            adopted: renewal == Renewal::Adopted,
            tree: Some(encode_path(&self.tree.root)),
        };
        self.surroundings.save_groups_of(id)?;
        self.store(id, StoredInputs { summary, inputs })?;
        Ok(fingerprint)
    }

    /// Changes the stored surroundings of a package, if it has any.
    pub fn amend_surroundings(
        &self,
        id: PackageId,
        change: impl FnOnce(&mut Inputs),
    ) -> Result<()> {
        if let Stored::Present(mut stored) = self.load(id)?
            && stored.summary.edition == Edition::Current
        {
            change(&mut stored.summary.surroundings);
            self.store(id, stored)?;
        }
        Ok(())
    }

    /// Stores the cached digests and tool owners, so that the next run need not read those files
    /// again.
    pub fn save_caches(&self) -> Result<()> {
        self.digests.save()?;
        self.surroundings.save_tool_owners()
    }

    /// What went into the fingerprint of the package's last build, in the current edition.
    pub(super) fn stored_inputs(&self, id: PackageId) -> Result<Stored<Inputs>> {
        let stored = match self.load(id)? {
            Stored::Present(stored) => stored,
            Stored::Missing => return Ok(Stored::Missing),
            Stored::Damaged => return Ok(Stored::Damaged),
        };
        if stored.summary.edition == Edition::Current {
            return Ok(Stored::Present(stored.inputs));
        }

        let today = BothEditions {
            first: self.gather(id, Edition::First, &|other| self.outputs.of(other))?,
            current: self.inputs(id)?,
        };
        Ok(Stored::Present(today.migrate(&stored.inputs)))
    }

    pub(super) fn stored_fingerprint(&self, id: PackageId) -> Result<Option<String>> {
        let summary = InputsSummary::load(&self.inputs_path(id))?;
        Ok(summary.map(|summary| summary.fingerprint))
    }

    /// The first line of the package's stored inputs. `None` if they are missing or damaged.
    pub fn summary(&self, id: PackageId) -> Result<Option<Arc<InputsSummary>>> {
        if let Some(summary) = lock(&self.summaries).get(&id) {
            return Ok(Some(summary.clone()));
        }

        let loaded = Stored::classify(InputsSummary::load(&self.inputs_path(id)))?;
        let Some(summary) = loaded.present() else {
            return Ok(None);
        };
        // Keep an existing entry, since another thread may have stored a newer summary meanwhile.
        let mut summaries = lock(&self.summaries);
        Ok(Some(summaries.entry(id).or_insert(summary.into()).clone()))
    }

    pub(super) fn store(&self, id: PackageId, stored: StoredInputs) -> Result<()> {
        stored.save(&self.inputs_path(id))?;
        lock(&self.summaries).insert(id, stored.summary.into());
        Ok(())
    }

    /// The inputs of the package's fingerprint, by the rules of one edition.
    pub(super) fn gather(
        &self,
        id: PackageId,
        edition: Edition,
        output_of: OutputOf,
    ) -> Result<Inputs> {
        let package = &self.tree[id];
        let mut inputs = self
            .recipe_inputs(package, edition)
            .map_err(|error| blame_recipe(package, error))?;

        for dependency in build_dependencies(self.tree, id) {
            let label = InputLabel::new(InputKind::Dependency, &self.tree[dependency].name);
            inputs.add_digest(Step::ConfigureClean, label, &output_of(dependency)?);
        }
        if edition != Edition::First {
            self.add_disabled_dependencies(package, &mut inputs)?;
        }
        // The first release never told these scripts that a package was installed, so its builds
        // lack the optional feature.
        self.add_optional_dependencies(id, &mut inputs);

        if let Some(owner) = self.owner_of_shared_build(package) {
            let owner_inputs = self.recipe_inputs(owner, edition)?;
            let shared = owner_inputs.of_steps(StepSet::through(Step::Build));
            let label = InputLabel::new(InputKind::SharedBuild, &owner.name);
            inputs.add_digest(Step::ConfigureClean, label, &shared.fingerprint());
        }
        Ok(inputs)
    }

    /// The names of the dependencies that are disabled. Such a package need not be in the tree.
    pub(super) fn disabled_dependencies<'b>(&self, package: &'b Package) -> Vec<&'b str> {
        let mut names = Vec::new();
        for dependency in &package.depends {
            let other = self.tree.packages.get(&dependency.name);
            if dependency.need != DependencyKind::Test && other.is_none_or(|other| other.disabled) {
                names.push(dependency.name.as_str());
            }
        }
        names
    }

    /// Adds the disabled dependencies that are still installed, since a configure script still
    /// finds them.
    fn add_disabled_dependencies(&self, package: &Package, inputs: &mut Inputs) -> Result<()> {
        for name in self.disabled_dependencies(package) {
            if let Stored::Present(header) = Stored::classify(self.prefix.header(name))? {
                let label = InputLabel::new(InputKind::DisabledDependency, name);
                inputs.add_digest(Step::ConfigureClean, label, &header.output);
            }
        }
        Ok(())
    }

    /// Adds the installed packages that the recipe's scripts ask about. Only their presence counts,
    /// since they may themselves depend on this package.
    fn add_optional_dependencies(&self, id: PackageId, inputs: &mut Inputs) {
        let package = &self.tree[id];
        // An isolated build sees only its dependencies, which are inputs already.
        if package.extras.asks_about.is_empty() || is_true(self.tree.scope.get("BUILD_ISOLATE")) {
            return;
        }

        let needed = self.tree.with_dependencies([id]);
        for other in self.tree.asked_about(id) {
            let name = &self.tree[other].name;
            if !needed.contains(&other) && self.prefix.has(name) {
                let label = InputLabel::new(InputKind::OptionalDependency, name);
                inputs.add_text(Step::FetchExtract, label, "installed");
            }
        }
    }

    fn load(&self, id: PackageId) -> Result<Stored<StoredInputs>> {
        Stored::classify(StoredInputs::load(&self.inputs_path(id)))
    }

    fn inputs_path(&self, id: PackageId) -> PathBuf {
        self.tree.settings.store.inputs(&self.tree[id].name)
    }

    fn recipe_inputs(&self, package: &Package, edition: Edition) -> Result<Inputs> {
        gather::of_recipe(self.tree, package, &self.digests, &self.defaults, edition)
    }

    /// The owner of a module, whose build the module is installed from.
    fn owner_of_shared_build(&self, package: &Package) -> Option<&'a Package> {
        let name = package.related(RelationKind::Module)?;
        self.tree.packages.get(name)
    }
}

/// Whether an input of the surroundings keeps its stored value through a job.
fn outlasts(kind: InputKind, steps: StepSet, renewal: Renewal) -> bool {
    match kind.level() {
        _ if matches!(renewal, Renewal::Whole | Renewal::Adopted) => false,
        InputLevel::Rebuild => !steps.contains(Step::ConfigureClean),
        InputLevel::Update => renewal == Renewal::Partial || kind == InputKind::Commit,
        // These fields are corrected at the end of the build.
        InputLevel::Record => true,
    }
}

/// Turns a failure to read an input into an error in the recipe, unless the run is being stopped.
fn blame_recipe(package: &Package, error: anyhow::Error) -> anyhow::Error {
    if error.is::<Stopped>() {
        return error;
    }
    RecipeError::new(&package.file, &package.name, format!("{error:#}")).into()
}
