//! What `info` says about a package.

use crate::recipe::source::{Location, Source};
use crate::recipe::{Package, PackageId, Step, Tree};
use crate::shell;
use crate::source::checksum;
use crate::urls::redact;
use anyhow::Result;
use serde::Serialize;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::Write;

#[derive(Serialize)]
struct SourceInfo {
    /// Its name in the download cache.
    name: String,
    kind: &'static str,
    from: Vec<String>,
    revision: Option<String>,
    checksum: String,
}

impl SourceInfo {
    fn of(source: Source) -> Self {
        let (kind, from, revision) = match source.location {
            Location::Remote(urls) => ("download", urls, None),
            Location::Local(path) => ("local", vec![path.display().to_string()], None),
            Location::Git { url, reference } => ("git", vec![url], reference),
            Location::Other { url, revision, .. } => ("export", vec![url], Some(revision)),
        };
        let (from, checksum) = (
            from.iter().map(|url| redact(url).into()).collect(),
            checksum::text(&source.checksum),
        );
        Self {
            name: source.name,
            kind,
            from,
            revision,
            checksum,
        }
    }
}

#[derive(Serialize)]
pub struct PackageInfo<'a> {
    name: &'a str,
    group: &'a str,
    file: &'a str,
    depends: Vec<&'a str>,
    all_depends: Vec<&'a str>,
    relates: Vec<String>,
    disabled: bool,
    fault: Option<&'a str>,
    hooks: Vec<&'a str>,
    sources: Vec<SourceInfo>,
    patches: Vec<String>,
    vars: BTreeMap<&'a str, Cow<'a, str>>,
    layers: BTreeMap<&'a str, String>,
}

impl<'a> PackageInfo<'a> {
    pub fn of(tree: &'a Tree, id: PackageId) -> Result<Self> {
        let package: &Package = &tree[id];
        let patches = [Step::ConfigurePatchPre, Step::ConfigurePatch]
            .map(|step| tree.patches(package, &package.vars, step));
        let patches = patches.into_iter().collect::<Result<Vec<_>>>()?.concat();
        Ok(Self {
            name: &package.name,
            group: &package.group,
            file: &package.file,
            depends: package
                .depends
                .iter()
                .map(|dependency| dependency.name.as_str())
                .collect(),
            all_depends: tree
                .with_dependencies([id])
                .into_iter()
                .filter(|other| *other != id)
                .map(|other| tree[other].name.as_str())
                .collect(),
            relates: package
                .relations
                .iter()
                .map(|relation| format!("{}:{}", relation.kind.name(), relation.name))
                .collect(),
            disabled: package.disabled,
            fault: package.fault.as_ref().map(|fault| fault.message.as_str()),
            hooks: package
                .hooks
                .found
                .values()
                .filter(|_| package.hooks.code.is_group_recipe)
                .map(String::as_str)
                .collect(),
            sources: tree
                .sources(package, &package.vars)
                .unwrap_or_default()
                .into_iter()
                .map(SourceInfo::of)
                .collect(),
            patches: patches
                .iter()
                .map(|path| {
                    path.strip_prefix(&tree.root)
                        .unwrap_or(path)
                        .display()
                        .to_string()
                })
                .collect(),
            vars: package
                .vars
                .iter()
                .map(|(name, value)| (name, redact(&value.text)))
                .collect(),
            layers: package
                .vars
                .iter()
                .map(|(name, value)| (name, value.layer(name)))
                .collect(),
        })
    }

    pub fn text(&self) -> String {
        let mut out = format!(
            "{}: group {}, in {}{}\n",
            self.name,
            self.group,
            self.file,
            if self.disabled { ", disabled" } else { "" }
        );
        let lists = [
            ("depends", self.depends.join(" ")),
            ("in all", self.all_depends.join(" ")),
            ("relates", self.relates.join(" ")),
            ("hooks", self.hooks.join(" ")),
            (
                "sources",
                self.sources
                    .iter()
                    .flat_map(|source| source.from.clone())
                    .collect::<Vec<_>>()
                    .join(" "),
            ),
            ("patches", self.patches.join(" ")),
            ("fault", self.fault.unwrap_or_default().into()),
        ];
        lists
            .iter()
            .filter(|(_, text)| !text.is_empty())
            .for_each(|(label, text)| out += &format!("  {label}: {text}\n"));
        for (name, value) in &self.vars {
            let _ = writeln!(
                out,
                "  PKG_{name}={}  # {}",
                shell::quote(&value.split_whitespace().collect::<Vec<_>>().join(" ")),
                self.layers[name]
            );
        }
        out
    }
}

#[deprecated(note = "use PackageInfo")]
pub type Info<'a> = PackageInfo<'a>;
