//! A package's cache key: a digest of all that could change its staged files, except the user's own
//! paths.
//!
//! The parts and their names are a stored format. To change them makes every entry a miss.

use super::manifest::{Commits, KeyParts};
use super::outputs::{Installation, PortableOutputs};
use super::relocation::Bindings;
use crate::digest::{self, Fields};
use crate::fingerprint::{InputKind, Inputs};
use crate::graph;
use crate::isolate::visible_packages;
use crate::recipe::settings::host_triplet;
use crate::recipe::{LocalDirs, Package, PackageId, Tree, Var};
use crate::state::group_dependencies::{all_needed_by, members_before};
use crate::state::{FirstEditionDigests, build_dependencies};
use anyhow::Result;
use std::collections::BTreeMap;
use std::path::Path;

const KEY_FORMAT: &str = "crossmill cache 3";
const FIRST_KEY_FORMAT: &str = "crossmill cache 1";

pub struct PackageKey {
    pub digest: String,
    pub parts: KeyParts,
    /// The digest of the parts that are not in the recipe's fingerprint.
    pub conditions: String,
}

/// Makes one package's keys.
pub struct KeyMaker<'a> {
    pub from: Installation<'a>,
    pub outputs: &'a PortableOutputs,
    pub dirs: &'a LocalDirs,
    pub id: PackageId,
    pub is_isolated: bool,
}

impl KeyMaker<'_> {
    /// The package's key. `tools` is the digest of the installed tools. `lenders` are the packages
    /// whose builds this package finds.
    pub fn current(
        &self,
        tools: &str,
        commits: &Commits,
        lenders: &[PackageId],
    ) -> Result<PackageKey> {
        let mut parts = KeyParts::new();
        self.add(&mut parts, "the tools", tools);
        self.add_settings(&mut parts);
        self.add_toolchain_packages(&mut parts)?;
        self.add_groups(&mut parts)?;
        if self.is_isolated {
            self.add(&mut parts, "isolation", &self.rest_of_view()?);
        }
        let conditions = self.digest_of(&parts);

        self.add_recipe(self.id, commits, &mut parts)?;
        for &lender in lenders {
            let commits = self.from.fingerprinter.stored_commits(lender)?;
            let mut its_parts = KeyParts::new();
            self.add_recipe(lender, &commits, &mut its_parts)?;

            let name = format!("the build of {}", self.from.tree[lender].name);
            self.add(&mut parts, &name, &self.digest_of(&its_parts));
        }

        Ok(PackageKey {
            digest: self.digest_of(&parts),
            parts,
            conditions,
        })
    }

    /// The key that the first release had. `None` if the package has an input which that key does
    /// not cover, so that its entry may be wrong.
    pub fn first_edition(
        &self,
        digests: &FirstEditionDigests,
        tools: &str,
    ) -> Result<Option<String>> {
        let Installation {
            tree,
            fingerprinter,
            ..
        } = self.from;
        let package = &tree[self.id];

        let from_groups = group_dependencies(tree, package);
        if !self.is_toolchain_among(&from_groups)? {
            return Ok(None);
        }
        let Some(fingerprint) = digests.fingerprint(fingerprinter, self.id)? else {
            return Ok(None);
        };

        let mut fields = Fields::default();
        fields
            .add(FIRST_KEY_FORMAT)
            .add(&package.name)
            .add(fingerprint)
            .add(tools)
            .add(host_triplet())
            .add(&tree.settings.target)
            .add(package.vars.get(Var::PREFIX))
            .add(tree.settings.prefix.as_os_str().as_encoded_bytes());
        for dependency in from_groups {
            fields.add(digests.output(fingerprinter, dependency)?);
        }
        Ok(Some(fields.finish()))
    }

    fn add(&self, parts: &mut KeyParts, name: &str, value: &str) {
        let name = self.dirs.neutral_text(name).replace('\0', "%");
        parts.insert(name, digest::of_bytes(value));
    }

    fn digest_of(&self, parts: &KeyParts) -> String {
        let mut fields = Fields::default();
        fields.add(KEY_FORMAT).add(&self.from.tree[self.id].name);
        for (name, digest) in parts {
            fields.add(name).add(digest);
        }
        fields.finish()
    }

    fn add_settings(&self, parts: &mut KeyParts) {
        let settings = &self.from.tree.settings;
        self.add(parts, "the build machine", &host_triplet());
        self.add(parts, "the target", &settings.target);

        let own_prefix = self.from.tree[self.id].vars.get(Var::PREFIX);
        self.add(parts, "its prefix", &self.dirs.neutral_text(own_prefix));

        // The work directory's place relative to the prefix counts, since a relative path may lead
        // from one to the other.
        let way_down = settings.work_dir.strip_prefix(&settings.prefix);
        let way_down = way_down.unwrap_or(Path::new("..")).to_string_lossy();
        self.add(parts, "the place of the work directory", &way_down);
    }

    fn add_toolchain_packages(&self, parts: &mut KeyParts) -> Result<()> {
        let surroundings = self.from.fingerprinter.surroundings_of(self.id)?;
        let toolchain = surroundings.of_kinds(|kind| kind == InputKind::ToolchainPackage);
        self.add_inputs(&toolchain, parts)
    }

    fn add_groups(&self, parts: &mut KeyParts) -> Result<()> {
        let tree = self.from.tree;
        let mut by_group: BTreeMap<&str, Fields> = BTreeMap::new();
        for member in group_dependencies(tree, &tree[self.id]) {
            let fields = by_group.entry(&tree[member].group).or_default();
            fields.add(self.outputs.of(self.from, member)?);
        }

        for (group, mut fields) in by_group {
            self.add(parts, &format!("group {group}"), &fields.finish());
        }
        Ok(())
    }

    /// The digest of the packages in the view that no other part covers.
    fn rest_of_view(&self) -> Result<String> {
        let tree = self.from.tree;
        let mut roots = group_dependencies(tree, &tree[self.id]);
        roots.push(self.id);
        let covered = graph::reachable(roots, |id| build_dependencies(tree, id));

        let mut fields = Fields::default();
        for other in visible_packages(tree, self.id) {
            if !covered.contains(&other) {
                fields.add(&tree[other].name);
                fields.add(self.outputs.own(self.from, other)?);
            }
        }
        Ok(fields.finish())
    }

    fn add_recipe(&self, id: PackageId, commits: &Commits, parts: &mut KeyParts) -> Result<()> {
        let output_of = |other| self.outputs.of(self.from, other);
        let inputs = self.from.fingerprinter.portable_inputs(id, &output_of)?;
        self.add_inputs(&inputs, parts)?;

        for (branch, commit) in commits {
            self.add(parts, &format!("commit of {branch}"), commit);
        }
        Ok(())
    }

    fn add_inputs(&self, inputs: &Inputs, parts: &mut KeyParts) -> Result<()> {
        let prefix = self.from.prefix;
        for label in inputs.labels() {
            // These inputs hold a record's output, which depends on the prefix's path. Use the
            // portable output instead.
            let is_recorded_output = matches!(
                label.kind(),
                InputKind::ToolchainPackage | InputKind::DisabledDependency
            );
            let mut value = inputs.value(label).unwrap_or_default().to_owned();
            if is_recorded_output && let Some(header) = prefix.header(label.name())? {
                value = self.outputs.of_record(prefix, &header)?;
            }
            self.add(parts, label.as_str(), &value);
        }
        Ok(())
    }

    /// Whether each package of the toolchain is in `from_groups`, or is a dependency of those
    /// packages or of this package.
    fn is_toolchain_among(&self, from_groups: &[PackageId]) -> Result<bool> {
        let surroundings = self.from.fingerprinter.surroundings_of(self.id)?;
        let inputs = surroundings.of_kinds(|kind| kind == InputKind::ToolchainPackage);
        let toolchain = self
            .from
            .fingerprinter
            .surroundings
            .toolchain_packages(self.id, &inputs);
        if toolchain.is_empty() {
            return Ok(true);
        }

        let roots = from_groups.iter().copied().chain([self.id]);
        let covered = self.from.tree.with_dependencies(roots);
        Ok(toolchain.iter().all(|package| covered.contains(package)))
    }
}

/// The key for files that are bound to directories. It includes those directories' paths in `dirs`.
pub fn bound(key: &str, bindings: &Bindings, dirs: &LocalDirs) -> String {
    let mut fields = Fields::default();
    fields.add(key);
    for &dir in bindings.keys() {
        fields.add(dir.description()).add(dirs.path(dir));
    }
    fields.finish()
}

/// The members of the groups that the package's group depends on. They are implicit dependencies of
/// the package.
pub fn group_dependencies(tree: &Tree, package: &Package) -> Vec<PackageId> {
    let groups = all_needed_by(tree, package).into_iter();
    groups
        .flat_map(|group| members_before(tree, group, &package.phase))
        .collect()
}
