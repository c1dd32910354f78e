//! A package's cache key: a digest of all that could change its staged files.
//!
//! The fields and their order are a stored format. To change them makes every entry a miss.

use crate::digest::Fields;
use crate::fingerprint::InputKind;
use crate::graph;
use crate::recipe::settings::host_triplet;
use crate::recipe::{Package, PackageId, Tree, Var};
use crate::state::{Fingerprinter, FirstEditionDigests};
use anyhow::Result;

/// Makes one package's keys.
pub struct KeyMaker<'a> {
    pub tree: &'a Tree,
    pub fingerprinter: &'a Fingerprinter<'a>,
    pub id: PackageId,
}

impl KeyMaker<'_> {
    /// `fingerprint` stands for the recipe, its sources and its declared dependencies, and `tools`
    /// for the files of the installed tools.
    pub fn current(&self, fingerprint: &str, tools: &str) -> Result<String> {
        let mut fields = self.common_fields("crossmill cache 2", fingerprint, tools);
        for dependency in group_dependencies(self.tree, &self.tree[self.id]) {
            fields.add(self.fingerprinter.outputs.of(dependency)?);
        }

        let surroundings = self.fingerprinter.surroundings_of(self.id)?;
        let toolchain = surroundings.of_kinds(|kind| kind == InputKind::ToolchainPackage);
        fields.add(toolchain.fingerprint());
        Ok(fields.finish())
    }

    /// The key that the first release had. `None` if the package has an input which that key does
    /// not cover, so that its entry may be wrong.
    pub fn first_edition(
        &self,
        digests: &FirstEditionDigests,
        tools: &str,
    ) -> Result<Option<String>> {
        let from_groups = group_dependencies(self.tree, &self.tree[self.id]);
        if !self.is_toolchain_among(&from_groups)? {
            return Ok(None);
        }
        let Some(fingerprint) = digests.fingerprint(self.fingerprinter, self.id)? else {
            return Ok(None);
        };

        let mut fields = self.common_fields("crossmill cache 1", &fingerprint, tools);
        for dependency in from_groups {
            fields.add(digests.output(self.fingerprinter, dependency)?);
        }
        Ok(Some(fields.finish()))
    }

    fn common_fields(&self, format: &str, fingerprint: &str, tools: &str) -> Fields {
        let package = &self.tree[self.id];
        let settings = &self.tree.settings;

        let mut fields = Fields::default();
        fields
            .add(format)
            .add(&package.name)
            .add(fingerprint)
            .add(tools)
            .add(host_triplet())
            .add(&settings.target)
            .add(package.vars.get(Var::PREFIX))
            .add(settings.prefix.as_os_str().as_encoded_bytes());
        fields
    }

    /// Whether each package of the toolchain is one of these, or a dependency of them or of ours.
    fn is_toolchain_among(&self, from_groups: &[PackageId]) -> Result<bool> {
        let surroundings = self.fingerprinter.surroundings_of(self.id)?;
        let inputs = surroundings.of_kinds(|kind| kind == InputKind::ToolchainPackage);
        let toolchain = self
            .fingerprinter
            .surroundings
            .toolchain_packages(self.id, &inputs);
        if toolchain.is_empty() {
            return Ok(true);
        }

        let roots = from_groups.iter().copied().chain([self.id]);
        let covered = self.tree.with_dependencies(roots);
        Ok(toolchain.iter().all(|package| covered.contains(package)))
    }
}

/// What a group depends on is a dependency of all its packages, though none of them says so.
fn group_dependencies(tree: &Tree, package: &Package) -> Vec<PackageId> {
    let own_group = package.group.as_str();
    let mut group_names = graph::reachable([own_group], |name| needed_groups(tree, name));
    group_names.shift_remove(own_group);

    let mut dependencies = Vec::new();
    for name in group_names {
        let Some(group) = tree.groups.get(name) else {
            continue;
        };
        for member in &group.members {
            if let Some(id) = tree.packages.get_index_of(member)
                && tree[id].phase < package.phase
            {
                dependencies.push(id);
            }
        }
    }
    dependencies
}

fn needed_groups<'a>(tree: &'a Tree, name: &str) -> Vec<&'a str> {
    match tree.groups.get(name) {
        Some(group) => group.depends.iter().map(String::as_str).collect(),
        None => Vec::new(),
    }
}
