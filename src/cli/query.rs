//! Questions about a tree: `info`, `rdeps`, `graph`, `why` and `profile`.

use super::session::Session;
use super::{Exit, Output, completion};
use crate::recipe::source::{Location, Source};
use crate::recipe::{Package, PackageId, Step, Tree};
use crate::report::profile::{self, Profile};
use crate::report::{graph, page};
use crate::source::checksum;
use crate::state::history::History;
use crate::sys::error::redact;
use crate::sys::time::span;
use crate::sys::{fsx, sh};
use anyhow::{Result, ensure};
use serde::Serialize;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::PathBuf;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show packages' variables, the layer that each came from, and their dependencies (-i)
    Info {
        /// Names, or ALL
        #[arg(required = true, add = completion::packages())]
        packages: Vec<String>,
        #[command(flatten)]
        output: Output,
    },
    /// List all that depends on packages, directly or not (-r)
    #[command(visible_alias = "reverse-depends")]
    Rdeps {
        #[arg(required = true, add = completion::packages())]
        packages: Vec<String>,
        /// Leave out what is not installed
        #[arg(long)]
        installed_only: bool,
        #[command(flatten)]
        output: Output,
    },
    /// Print the dependency graph as DOT
    Graph {
        /// Only these packages or groups, and what they need
        #[arg(add = completion::packages())]
        packages: Vec<String>,
        #[command(flatten)]
        output: Output,
    },
    /// Show why one package needs another
    Why {
        #[arg(add = completion::packages())]
        package: String,
        #[arg(add = completion::packages())]
        dependency: String,
        #[command(flatten)]
        output: Output,
    },
    /// Show the slowest packages and the critical path, and write a page about the build (-p)
    Profile {
        /// Take the times from this build.log, crossmill's or midipix_build's
        log: Option<PathBuf>,
        /// Where the page goes [default: profile.html in the prefix]
        #[arg(long, value_name = "FILE")]
        html: Option<PathBuf>,
        #[command(flatten)]
        output: Output,
    },
}

impl Command {
    pub fn run(self, session: &Session) -> Result<Exit> {
        let (tree, prefix) = session.open()?;
        let names = |ids: Vec<PackageId>| ids.into_iter().map(|id| tree[id].name.as_str()).collect::<Vec<_>>();
        match self {
            Self::Info { packages, output } => {
                let infos =
                    tree.find_all(&packages)?.into_iter().map(|id| Info::of(&tree, id)).collect::<Result<Vec<_>>>()?;
                output.print(&infos, |infos| infos.iter().map(Info::text).collect::<Vec<_>>().join("\n"))?;
            }
            Self::Rdeps { packages, installed_only, output } => {
                let mut found = names(tree.dependants(&tree.find_all(&packages)?));
                found.retain(|name| !installed_only || prefix.has(name));
                output.print_each(found, |name| (*name).into())?;
            }
            Self::Graph { packages, output } => {
                let expand = |word: &str| match tree.groups.get(word).filter(|_| !tree.packages.contains_key(word)) {
                    Some(group) => group.members.iter().cloned().collect(),
                    None => vec![word.to_owned()],
                };
                let words: Vec<String> = packages.iter().flat_map(|list| list.split(',')).flat_map(expand).collect();
                let ids = tree.with_dependencies(if packages.is_empty() {
                    tree.ids().collect()
                } else {
                    tree.find_all(&words)?
                });
                output.print(
                    &serde_json::json!({ "nodes": names(ids.clone()), "edges": graph::edges(&tree, &ids) }),
                    |_| graph::dot(&tree, &ids),
                )?;
            }
            Self::Why { package, dependency, output } => {
                let chain = names(graph::why(&tree, tree.find(&package)?, tree.find(&dependency)?).unwrap_or_default());
                output.print(&chain, |chain| {
                    if chain.is_empty() {
                        format!("{package} does not need {dependency}\n")
                    } else {
                        chain.join(" -> ") + "\n"
                    }
                })?;
                return Ok(Exit::unless(chain.is_empty()));
            }
            Self::Profile { log, html, output } => {
                let history = log.map_or_else(|| Ok(History::load(&tree.settings)), |log| profile::read_log(&log))?;
                ensure!(
                    !history.0.is_empty(),
                    "no build has been timed in {}; name a build.log, or build first",
                    tree.settings.prefix.display()
                );
                let (profile, path) = (
                    Profile::new(&tree, &prefix, history)?,
                    html.unwrap_or_else(|| tree.settings.prefix.join("profile.html")),
                );
                fsx::write_atomic(
                    &path,
                    page::render(
                        &profile,
                        &format!("Build for {} ({})", tree.settings.target, tree.settings.kind.name()),
                    ),
                )?;
                output.print(&profile, |profile| {
                    profile_text(profile, if session.globals.verbose > 0 { usize::MAX } else { 20 })
                })?;
                log::info!("page: {}", path.display());
            }
        }
        Ok(Exit::Done)
    }
}

fn profile_text(profile: &Profile, shown: usize) -> String {
    let (rows, mut out) = (|| profile.packages.iter().take(shown), String::new());
    let width = rows().map(|row| row.name.len()).max().unwrap_or(0);
    for row in rows() {
        let slowest = row
            .steps
            .iter()
            .max_by(|a, b| a.1.total_cmp(b.1))
            .map(|(step, seconds)| format!("{step} {}", span(*seconds)));
        let remark = if row.failure.is_some() { "failed".into() } else { slowest.unwrap_or_default() };
        let _ = writeln!(out, "{:>8}  {:width$}  {remark}", span(row.seconds), row.name);
    }
    out + &format!("critical path, {}: {}\n", span(profile.critical_seconds), profile.critical_path.join(" -> "))
}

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
        let (from, checksum) = (from.iter().map(|url| redact(url).into()).collect(), checksum::text(&source.checksum));
        Self { name: source.name, kind, from, revision, checksum }
    }
}

#[derive(Serialize)]
struct Info<'a> {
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

impl<'a> Info<'a> {
    fn of(tree: &'a Tree, id: PackageId) -> Result<Self> {
        let package: &Package = &tree[id];
        let patches =
            [Step::ConfigurePatchPre, Step::ConfigurePatch].map(|step| tree.patches(package, &package.vars, step));
        let patches = patches.into_iter().collect::<Result<Vec<_>>>()?.concat();
        Ok(Self {
            name: &package.name,
            group: &package.group,
            file: &package.file,
            depends: package.depends.iter().map(|dependency| dependency.name.as_str()).collect(),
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
            hooks: package.hooks.found.values().filter(|_| package.hooks.code.needs_tree).map(String::as_str).collect(),
            sources: tree.sources(package, &package.vars).unwrap_or_default().into_iter().map(SourceInfo::of).collect(),
            patches: patches
                .iter()
                .map(|path| path.strip_prefix(&tree.root).unwrap_or(path).display().to_string())
                .collect(),
            vars: package.vars.iter().map(|(name, value)| (name, redact(&value.text))).collect(),
            layers: package.vars.iter().map(|(name, value)| (name, value.layer(name))).collect(),
        })
    }

    fn text(&self) -> String {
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
            ("sources", self.sources.iter().flat_map(|source| source.from.clone()).collect::<Vec<_>>().join(" ")),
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
                sh::quote(&value.split_whitespace().collect::<Vec<_>>().join(" ")),
                self.layers[name]
            );
        }
        out
    }
}
