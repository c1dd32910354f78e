//! Questions about a tree: `info`, `rdeps`, `graph`, `why` and `profile`.

use super::session::Session;
use super::{Exit, Output, completion};
use crate::fs;
use crate::recipe::PackageId;
use crate::report::package_info::Info;
use crate::report::profile::Profile;
use crate::report::{graph, page, profile};
use crate::state::history::History;
use crate::time::span;
use anyhow::{Result, ensure};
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
        let (tree, prefix) = if matches!(
            self,
            Self::Rdeps {
                installed_only: true,
                ..
            }
        ) {
            session.open_recorded()
        } else {
            session.open()
        }?;
        let names = |ids: Vec<PackageId>| {
            ids.into_iter()
                .map(|id| tree[id].name.as_str())
                .collect::<Vec<_>>()
        };
        match self {
            Self::Info { packages, output } => {
                let infos = tree
                    .find_all(&packages)?
                    .into_iter()
                    .map(|id| Info::of(&tree, id))
                    .collect::<Result<Vec<_>>>()?;
                output.print(&infos, |infos| {
                    infos.iter().map(Info::text).collect::<Vec<_>>().join("\n")
                })?;
            }
            Self::Rdeps {
                packages,
                installed_only,
                output,
            } => {
                let mut found = names(tree.dependants(&tree.find_all(&packages)?));
                found.retain(|name| !installed_only || prefix.has(name));
                output.print_each(found, |name| (*name).into())?;
            }
            Self::Graph { packages, output } => {
                let expand = |word: &str| match tree
                    .groups
                    .get(word)
                    .filter(|_| !tree.packages.contains_key(word))
                {
                    Some(group) => group.members.iter().cloned().collect(),
                    None => vec![word.to_owned()],
                };
                let words: Vec<String> = packages
                    .iter()
                    .flat_map(|list| list.split(','))
                    .flat_map(expand)
                    .collect();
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
            Self::Why {
                package,
                dependency,
                output,
            } => {
                let chain = names(
                    graph::why(&tree, tree.find(&package)?, tree.find(&dependency)?)
                        .unwrap_or_default(),
                );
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
                let history = log.map_or_else(
                    || Ok(History::load(&tree.settings)),
                    |log| profile::read_log(&log),
                )?;
                ensure!(
                    !history.0.is_empty(),
                    "no build has been timed in {}; name a build.log, or build first",
                    tree.settings.prefix.display()
                );
                let (profile, path) = (
                    Profile::new(&tree, &prefix, history)?,
                    html.unwrap_or_else(|| tree.settings.prefix.join("profile.html")),
                );
                fs::write_atomic(
                    &path,
                    page::render(
                        &profile,
                        &format!(
                            "Build for {} ({})",
                            tree.settings.target,
                            tree.settings.kind.name()
                        ),
                    ),
                )?;
                output.print(&profile, |profile| {
                    profile_text(
                        profile,
                        if session.globals.verbose > 0 {
                            usize::MAX
                        } else {
                            20
                        },
                    )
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
        let remark = if row.failure.is_some() {
            "failed".into()
        } else {
            slowest.unwrap_or_default()
        };
        let _ = writeln!(
            out,
            "{:>8}  {:width$}  {remark}",
            span(row.seconds),
            row.name
        );
    }
    out + &format!(
        "critical path, {}: {}\n",
        span(profile.critical_seconds),
        profile.critical_path.join(" -> ")
    )
}
