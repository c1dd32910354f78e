//! What `info` says about a package: its recipe, as the tree resolves it.

use crate::named::Named;
use crate::recipe::source::{Location, Source};
use crate::recipe::{Package, PackageId, Step, Tree};
use crate::shell;
use crate::source::checksum;
use crate::urls::redact;
use anyhow::Result;
use serde::Serialize;
use std::borrow::Cow;
use std::collections::BTreeMap;

/// The fields are those of `info --json`. URLs have their passwords hidden.
#[derive(Serialize)]
pub struct PackageInfo<'a> {
    name: &'a str,
    group: &'a str,
    file: &'a str,
    /// The dependencies as the recipe lists them.
    depends: Vec<&'a str>,
    /// The direct and indirect dependencies, in an order that they can be built in.
    all_depends: Vec<&'a str>,
    /// Each as `kind:name`.
    relates: Vec<String>,
    disabled: bool,
    fault: Option<String>,
    hooks: Vec<&'a str>,
    sources: Vec<SourceInfo>,
    patches: Vec<String>,
    vars: BTreeMap<&'a str, Cow<'a, str>>,
    /// The layer that each variable came from.
    layers: BTreeMap<&'a str, String>,
}

impl<'a> PackageInfo<'a> {
    pub fn of(tree: &'a Tree, id: PackageId) -> Result<Self> {
        let package = &tree[id];
        let depends = package.depends.iter();
        let sources = tree.sources(package, &package.vars).unwrap_or_default();

        let mut vars = BTreeMap::new();
        let mut layers = BTreeMap::new();
        for (name, value) in package.vars.iter() {
            vars.insert(name, redact(&value.text));
            layers.insert(name, value.layer(name));
        }

        Ok(Self {
            name: &package.name,
            group: &package.group,
            file: &package.file,
            depends: depends.map(|dependency| dependency.name.as_str()).collect(),
            all_depends: all_dependencies(tree, id),
            relates: relations(package),
            disabled: package.disabled,
            fault: package.fault.as_ref().map(|fault| fault.error.to_string()),
            hooks: own_hooks(package),
            sources: sources.into_iter().map(SourceInfo::of).collect(),
            patches: patches(tree, package)?,
            vars,
            layers,
        })
    }

    pub fn text(&self) -> String {
        let mut text = format!("{}: group {}, in {}", self.name, self.group, self.file);
        if self.disabled {
            text += ", disabled";
        }
        text += "\n";

        let addresses: Vec<&str> = self
            .sources
            .iter()
            .flat_map(|source| &source.from)
            .map(String::as_str)
            .collect();
        let fields = [
            ("depends", self.depends.join(" ")),
            ("in all", self.all_depends.join(" ")),
            ("relates", self.relates.join(" ")),
            ("hooks", self.hooks.join(" ")),
            ("sources", addresses.join(" ")),
            ("patches", self.patches.join(" ")),
            ("fault", self.fault.clone().unwrap_or_default()),
        ];
        for (label, value) in fields {
            if !value.is_empty() {
                text += &format!("  {label}: {value}\n");
            }
        }

        for (name, value) in &self.vars {
            let words: Vec<&str> = value.split_whitespace().collect();
            let one_line = words.join(" ");
            let quoted = shell::quote(&one_line);
            text += &format!("  PKG_{name}={quoted}  # {}\n", self.layers[name]);
        }
        text
    }
}

fn all_dependencies(tree: &Tree, id: PackageId) -> Vec<&str> {
    tree.with_dependencies([id])
        .into_iter()
        .filter(|&other| other != id)
        .map(|other| tree[other].name.as_str())
        .collect()
}

fn relations(package: &Package) -> Vec<String> {
    let relations = package.relations.iter();
    relations
        .map(|relation| format!("{}:{}", relation.kind.name(), relation.name))
        .collect()
}

/// The names of the recipe's own hooks. An adapter's hooks are left out.
fn own_hooks(package: &Package) -> Vec<&str> {
    if !package.hooks.code.is_group_recipe {
        return Vec::new();
    }
    package.hooks.found.values().map(String::as_str).collect()
}

/// The package's patches, in the order in which they are applied, and relative to the tree.
fn patches(tree: &Tree, package: &Package) -> Result<Vec<String>> {
    let mut patches = Vec::new();
    for step in [Step::ConfigurePatchPre, Step::ConfigurePatch] {
        for path in tree.patches(package, &package.vars, step)? {
            let relative = path.strip_prefix(&tree.root).unwrap_or(&path);
            patches.push(relative.display().to_string());
        }
    }
    Ok(patches)
}

#[derive(Serialize)]
struct SourceInfo {
    /// Its name in the download cache.
    name: String,
    kind: &'static str,
    /// Its path, or its alternative URLs.
    from: Vec<String>,
    revision: Option<String>,
    checksum: String,
}

impl SourceInfo {
    fn of(source: Source) -> Self {
        let info = |kind, addresses: Vec<String>, revision| Self {
            name: source.name,
            kind,
            from: addresses.iter().map(|url| redact(url).into()).collect(),
            revision,
            checksum: checksum::text(&source.checksum),
        };
        match source.location {
            Location::Remote(urls) => info("download", urls, None),
            Location::Local(path) => info("local", vec![path.display().to_string()], None),
            Location::Git { url, reference } => info("git", vec![url], reference),
            Location::Other { url, revision, .. } => info("export", vec![url], Some(revision)),
        }
    }
}
