//! Finds a package's surroundings as they are today.

use super::build_order::BuildOrder;
use super::groups::GroupOutputs;
use super::record_fields;
use super::tool_owners::ToolOwners;
use super::tool_search::{InstallDirs, KnownTools, ToolQuery};
use super::toolchain::{InstalledTools, TOOL_STEP, ToolchainReader};
use crate::fingerprint::{DigestCache, InputKind, InputLabel, Inputs};
use crate::prefix::Prefix;
use crate::process::Env;
use crate::recipe::groups::Group;
use crate::recipe::package::Phase;
use crate::recipe::{BuildType, Package, PackageId, Step, Tree, Var};
use crate::state::group_dependencies;
use crate::sync::lock;
use anyhow::Result;
use foldhash::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, MutexGuard};

/// Finds the surroundings of every package. Results that packages share are cached until the next
/// package is installed.
pub struct Surroundings<'a> {
    pub(super) tree: &'a Tree,
    pub(super) prefix: &'a Prefix,
    pub(super) order: BuildOrder<'a>,
    base_env: Env,
    install_dirs: InstallDirs,
    /// The packages that the tree's conventions make a part of the target's toolchain.
    toolchain_stages: Vec<PackageId>,
    tool_owners: Mutex<ToolOwners>,
    shared: Mutex<SharedFindings>,
    /// The commits that `--update` has found for each package's git sources.
    fetched: Mutex<HashMap<PackageId, Inputs>>,
}

#[derive(Default)]
struct SharedFindings {
    /// The prefix's generation when these results were cached.
    generation: usize,
    by_package: HashMap<PackageId, Arc<Inputs>>,
    /// The tools of each query, by [`ToolQuery::texts_of`].
    tools: HashMap<String, Arc<InstalledTools>>,
    known_tools: KnownTools,
    earlier_outputs: HashMap<PlaceInOrder, Arc<Inputs>>,
    groups: HashMap<(String, Phase), Arc<GroupOutputs>>,
    /// The members that changed, by a group's old and new digest.
    changed_members: HashMap<[String; 2], Vec<String>>,
}

/// All that decides which toolchain stages and groups are inputs of a package.
#[derive(PartialEq, Eq, Hash)]
struct PlaceInOrder {
    group: String,
    phase: Phase,
    is_for_host: bool,
}

impl<'a> Surroundings<'a> {
    pub fn new(tree: &'a Tree, prefix: &'a Prefix) -> Self {
        let is_stage = |id: &PackageId| tree[*id].compat.is_toolchain_stage(&tree[*id].name);
        Self {
            tree,
            prefix,
            order: BuildOrder::of(tree),
            base_env: tree.base_env(),
            install_dirs: InstallDirs::of(tree),
            toolchain_stages: tree.ids().filter(is_stage).collect(),
            tool_owners: Mutex::new(ToolOwners::load(prefix)),
            shared: Mutex::default(),
            fetched: Mutex::default(),
        }
    }

    /// The package's surroundings if it were built now, without the commits of its git sources.
    pub fn of(&self, id: PackageId, digests: &DigestCache) -> Result<Arc<Inputs>> {
        let collect = || self.collect(id, digests);
        self.remembered(|shared| &mut shared.by_package, id, collect)
    }

    fn collect(&self, id: PackageId, digests: &DigestCache) -> Result<Inputs> {
        let package = &self.tree[id];
        let reader = ToolchainReader {
            tree: self.tree,
            prefix: self.prefix,
            order: &self.order,
            digests,
        };

        let mut inputs = Arc::unwrap_or_clone(self.earlier_outputs(id, &reader)?);
        let tools = self.installed_tools(package, &reader)?;
        reader.add_tools(id, &tools, &mut inputs)?;
        record_fields::add_from_recipe(self.tree, package, &mut inputs);
        Ok(inputs)
    }

    /// Every package, each after its dependencies and its toolchain.
    pub fn build_order(&self) -> &[PackageId] {
        &self.order.packages
    }

    /// The packages that this package asks about, and that can be built before it.
    pub fn optional_dependencies(&self, id: PackageId) -> &[PackageId] {
        self.order.optional_dependencies(id)
    }

    /// The packages that `inputs` name as the toolchain of `id`.
    pub fn toolchain_packages(&self, id: PackageId, inputs: &Inputs) -> Vec<PackageId> {
        let mut packages = Vec::new();
        for label in inputs.labels() {
            let kind = label.kind();
            if matches!(kind, InputKind::ToolchainPackage | InputKind::SelfInstaller)
                && let Some(other) = self.tree.packages.get_index_of(label.name())
                && self.order.comes_before(other, id)
            {
                packages.push(other);
            }
        }
        packages
    }

    /// The packages of the groups that the package's group depends on.
    pub fn group_dependencies(&self, id: PackageId) -> Vec<PackageId> {
        let phase = self.order.earliest_phase(id);
        let mut packages = Vec::new();
        for group in group_dependencies::needed_by(self.tree, &self.tree[id]) {
            packages.extend(group_dependencies::members_before(self.tree, group, phase));
        }
        packages
    }

    /// Notes where a git source stands after it was fetched for `--update`.
    pub fn note_fetched(&self, id: PackageId, label: InputLabel, commit: &str) {
        let mut fetched = lock(&self.fetched);
        let commits = fetched.entry(id).or_default();
        commits.add_text(Step::FetchExtract, label, commit);
    }

    pub(super) fn fetched_commits(&self, id: PackageId) -> Inputs {
        lock(&self.fetched).get(&id).cloned().unwrap_or_default()
    }

    /// Stores the member lists behind the package's group digests. Call it before storing the
    /// digests.
    pub fn save_groups_of(&self, id: PackageId) -> Result<()> {
        for group in group_dependencies::needed_by(self.tree, &self.tree[id]) {
            self.group_outputs(id, group)?.save(&self.prefix.store)?;
        }
        Ok(())
    }

    pub fn save_tool_owners(&self) -> Result<()> {
        lock(&self.tool_owners).save(self.prefix)
    }

    /// The members of a group that have installed something else since it had `old_digest`.
    pub(super) fn changed_members(
        &self,
        id: PackageId,
        group: &Group,
        old_digest: &str,
    ) -> Result<Vec<String>> {
        let outputs = self.group_outputs(id, group)?;
        let digests = [old_digest.to_owned(), outputs.digest.clone()];

        let mut shared = self.shared_findings();
        let changed = shared.changed_members.entry(digests);
        let compare = || outputs.members_changed_since(&self.prefix.store, old_digest);
        Ok(changed.or_insert_with(compare).clone())
    }

    /// The inputs for the toolchain stages and the groups that are built before the package. All
    /// packages with the same [`PlaceInOrder`] share them.
    fn earlier_outputs(&self, id: PackageId, reader: &ToolchainReader) -> Result<Arc<Inputs>> {
        let package = &self.tree[id];
        let place = PlaceInOrder {
            group: package.group.clone(),
            phase: self.order.earliest_phase(id).clone(),
            is_for_host: package.vars.build_type() == BuildType::Host,
        };
        let collect = || self.collect_earlier_outputs(id, reader);
        self.remembered(|shared| &mut shared.earlier_outputs, place, collect)
    }

    fn collect_earlier_outputs(&self, id: PackageId, reader: &ToolchainReader) -> Result<Inputs> {
        let package = &self.tree[id];
        let mut inputs = Inputs::default();

        if package.vars.build_type() != BuildType::Host {
            for &stage in &self.toolchain_stages {
                if self.order.always_comes_before(stage, id) {
                    reader.add_supplier(stage, &mut inputs)?;
                }
            }
        }
        for group in group_dependencies::needed_by(self.tree, package) {
            let label = InputLabel::new(InputKind::Group, &group.name);
            inputs.add_text(TOOL_STEP, label, &self.group_outputs(id, group)?.digest);
        }
        Ok(inputs)
    }

    /// The inputs that `table` has under `key`. Missing ones are collected without the lock, and
    /// are kept unless a package has been installed meanwhile.
    fn remembered<K: Eq + Hash>(
        &self,
        table: fn(&mut SharedFindings) -> &mut HashMap<K, Arc<Inputs>>,
        key: K,
        collect: impl FnOnce() -> Result<Inputs>,
    ) -> Result<Arc<Inputs>> {
        let mut shared = self.shared_findings();
        if let Some(inputs) = table(&mut shared).get(&key) {
            return Ok(inputs.clone());
        }
        let generation = shared.generation;
        drop(shared);

        let inputs = Arc::new(collect()?);
        let mut shared = self.shared_findings();
        if shared.generation == generation {
            table(&mut shared).insert(key, inputs.clone());
        }
        Ok(inputs)
    }

    /// The package's tools. The lock is held throughout, so that packages which start together
    /// search only once.
    fn installed_tools(
        &self,
        package: &Package,
        reader: &ToolchainReader,
    ) -> Result<Arc<InstalledTools>> {
        let search_path = self.search_path(package);
        let key = ToolQuery::texts_of(package, &search_path);

        let mut shared = self.shared_findings();
        if let Some(tools) = shared.tools.get(&key) {
            return Ok(tools.clone());
        }

        let query = ToolQuery::of(package, search_path);
        let files = query.search(&self.install_dirs, &mut shared.known_tools);
        let tools = Arc::new(reader.examine(files, &mut lock(&self.tool_owners))?);
        shared.tools.insert(key, tools.clone());
        Ok(tools)
    }

    fn search_path(&self, package: &Package) -> String {
        let may_change_path = package.hooks.code.exports.contains_key("PATH")
            || package.vars.get(Var::ENV_VARS_EXTRA).contains("PATH=");
        if may_change_path {
            return self.tree.package_env(package, &self.base_env)["PATH"].clone();
        }
        self.base_env["PATH"].clone()
    }

    fn group_outputs(&self, id: PackageId, group: &Group) -> Result<Arc<GroupOutputs>> {
        let phase = self.order.earliest_phase(id);
        let key = (group.name.clone(), phase.clone());

        let mut shared = self.shared_findings();
        if let Some(outputs) = shared.groups.get(&key) {
            return Ok(outputs.clone());
        }

        let members = group_dependencies::members_before(self.tree, group, phase);
        let outputs = Arc::new(GroupOutputs::read(self.tree, self.prefix, &members)?);
        shared.groups.insert(key, outputs.clone());
        Ok(outputs)
    }

    fn shared_findings(&self) -> MutexGuard<'_, SharedFindings> {
        let mut shared = lock(&self.shared);
        let generation = self.prefix.generation();
        if shared.generation != generation {
            *shared = SharedFindings {
                generation,
                ..SharedFindings::default()
            };
        }
        shared
    }
}
