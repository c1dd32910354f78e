//! Keeping a tree's recipes: `new`, `checksum`, `outdated` and `lint`.

use super::session::{Fetching, Session};
use super::{Exit, Output, completion};
use crate::maintain::new_recipe::Wanted;
use crate::maintain::outdated::Verdict;
use crate::maintain::{checksums, lint, new_recipe, outdated};
use crate::recipe::{Package, Tree};
use crate::report::console;
use crate::source::Fetcher;
use crate::source::http::{Network, NetworkMode};
use crate::stop;
use anyhow::{Context, Result};
use serde::Serialize;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write a recipe for an archive, a directory or a git repository
    New {
        /// A URL or a path
        url: String,
        /// [default: taken from the source]
        #[arg(long)]
        name: Option<String>,
        /// [default: local, which is created if need be]
        #[arg(long, add = completion::groups())]
        group: Option<String>,
    },
    /// Download packages' sources, and write their digests into the recipes
    Checksum {
        /// Names, or ALL
        #[arg(required = true, add = completion::packages())]
        packages: Vec<String>,
        #[command(flatten)]
        fetching: Fetching,
    },
    /// Look for newer versions in upstream's listings and git tags
    Outdated {
        /// [default: all]
        #[arg(add = completion::packages())]
        packages: Vec<String>,
        #[command(flatten)]
        output: Output,
    },
    /// Find misspelt variables and hooks, unused patches, unknown dependencies and missing digests
    Lint {
        #[command(flatten)]
        output: Output,
    },
}

#[derive(Serialize)]
struct Newer<'a> {
    name: &'a str,
    version: &'a str,
    latest: String,
}

impl Command {
    pub fn run(self, session: &Session) -> Result<Exit> {
        let (tree, _) = session.open()?;
        let mut failed = false;
        match self {
            Self::New { url, name, group } => {
                let wanted = Wanted {
                    url: &url,
                    name: name.as_deref(),
                    group: group.as_deref(),
                };
                let written =
                    new_recipe::write(&tree, &Fetcher::new(&tree, NetworkMode::Any)?, &wanted)
                        .context(url.clone())?;
                console::out_line(written.file.display());
                let build = session.invocation(&tree, false).build;
                log::info!(
                    "{} {}, built with {}; build it: {build} -r '*{0}'",
                    written.name,
                    written.version,
                    written.system
                );
            }
            Self::Checksum { packages, fetching } => {
                let fetcher = Fetcher::new(&tree, fetching.reach.unwrap_or_default())?;
                for package in tree.find_all(&packages)?.into_iter().map(|id| &tree[id]) {
                    match checksums::update(&tree, &fetcher, package) {
                        Ok(Some(file)) => console::out_line(format_args!(
                            "{}: updated {}",
                            package.name,
                            file.display()
                        )),
                        Ok(None) => log::info!("{}: nothing to change", package.name),
                        Err(error) => {
                            stop::checkpoint()?;
                            log::error!("{}: {}: {error:#}", package.file, package.name);
                            failed = true;
                        }
                    }
                }
            }
            Self::Outdated { packages, output } => {
                let ids = if packages.is_empty() {
                    tree.ids().filter(|id| !tree[*id].disabled).collect()
                } else {
                    tree.find_all(&packages)?
                };
                let (packages, mut newer): (Vec<&Package>, _) =
                    (ids.into_iter().map(|id| &tree[id]).collect(), Vec::new());
                for (package, verdict) in packages.iter().zip(check_all(
                    &tree,
                    &packages,
                    &Fetcher::new(&tree, NetworkMode::Any)?.network,
                )?) {
                    failed |= verdict
                        .as_ref()
                        .inspect_err(|error| log::warn!("{}: cannot tell: {error:#}", package.name))
                        .is_err();
                    if let Ok(Verdict::Newer(latest)) = verdict {
                        newer.push(Newer {
                            name: &package.name,
                            version: package.version(),
                            latest,
                        });
                    }
                }
                output.print_each(newer, |found| {
                    format!("{}: {} -> {}", found.name, found.version, found.latest)
                })?;
            }
            Self::Lint { output } => {
                let findings: Vec<lint::Finding> = lint::run(&tree)?.into_iter().collect();
                failed = !findings.is_empty();
                output.print_each(findings, |found| {
                    format!(
                        "{}{}: {}",
                        found.file,
                        found.line.map_or(String::new(), |line| format!(":{line}")),
                        found.message
                    )
                })?;
            }
        }
        Ok(Exit::unless(failed))
    }
}

/// Asks several servers at once.
fn check_all(
    tree: &Tree,
    packages: &[&Package],
    network: &Network,
) -> Result<Vec<Result<Verdict>>> {
    const AT_ONCE: usize = 8;
    let check = |package: &&Package| {
        stop::checkpoint().and_then(|()| outdated::check(tree, package, network))
    };
    let verdicts = std::thread::scope(|scope| {
        let shares = packages.chunks(packages.len().div_ceil(AT_ONCE).max(1));
        let workers: Vec<_> = shares
            .map(|share| scope.spawn(|| share.iter().map(check).collect::<Vec<_>>()))
            .collect();
        workers
            .into_iter()
            .flat_map(|worker| {
                worker
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
            .collect()
    });
    stop::checkpoint().map(|()| verdicts)
}
