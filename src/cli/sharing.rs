//! Sharing builds between machines: `cache` and `export`.

use super::session::Session;
use super::{Exit, Output, build, completion};
use crate::cache::Cache;
use crate::error::usage;
use crate::plan::Request;
use crate::recipe::vars::Origin;
use crate::report::console;
use crate::urls::redact;
use crate::{cache, export, plan, state, text};
use anyhow::Result;
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Engine {
    /// A script that calls sbatch
    Slurm,
    /// A .gitlab-ci.yml
    Gitlab,
    /// The jobs, for any other engine
    Json,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Look after a binary cache
    #[command(subcommand)]
    Cache(CacheCommand),
    /// Print a build as one job for each package, which share their results through a binary cache
    Export {
        engine: Engine,
        /// Groups [default: every default group]
        #[arg(add = completion::groups())]
        groups: Vec<String>,
        /// These packages and what they need, instead of groups
        #[arg(long, value_delimiter = ',', conflicts_with = "groups", add = completion::packages())]
        packages: Vec<String>,
        /// The cache, as the jobs reach it [default: BUILD_CACHE]
        #[arg(long, value_name = "DIR-or-URL")]
        cache: Option<String>,
        /// How jobs call crossmill [default: this program's path; for GitLab, `crossmill`]
        #[arg(long, value_name = "PATH")]
        program: Option<String>,
        /// More flags for each job's build
        #[arg(last = true, value_name = "FLAGS")]
        flags: Vec<String>,
    },
}

#[derive(clap::Subcommand)]
pub enum CacheCommand {
    /// Remove the entries that were used longest ago, until the rest fit
    Prune {
        folder: PathBuf,
        /// Bytes, or with K, M, G or T
        #[arg(long, value_name = "SIZE", value_parser = size)]
        max_size: u64,
    },
    /// Write a new signing key to a file, and print its public key
    Keygen { file: PathBuf },
}

fn size(text: &str) -> Result<u64, String> {
    let (number, unit) =
        text.split_at(text.find(|c: char| c.is_alphabetic()).unwrap_or(text.len()));
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|known| unit.to_uppercase().trim_end_matches(['I', 'B']) == *known);
    let number = number
        .trim()
        .parse::<f64>()
        .ok()
        .filter(|number| *number >= 0.0);
    number
        .zip(power)
        .map(|(number, power)| (number * 1024f64.powi(power as i32)) as u64)
        .ok_or("expected a size such as 500M or 20G".into())
}

impl Command {
    pub fn run(self, session: &Session) -> Result<Exit> {
        match self {
            Self::Cache(CacheCommand::Prune { folder, max_size }) => {
                let (removed, left) = cache::prune(&folder, max_size)?;
                log::info!(
                    "removed {removed} of the entries; {} are left",
                    text::size(left)
                );
            }
            Self::Cache(CacheCommand::Keygen { file }) => {
                console::out_line(cache::generate_key(&file)?)
            }
            Self::Export {
                engine,
                groups,
                packages,
                cache,
                program,
                flags,
            } => {
                let (mut tree, prefix) = session.open()?;
                let cache = cache.unwrap_or_else(|| tree.scope.get("BUILD_CACHE").into());
                if cache.is_empty() || redact(&cache) != cache {
                    return Err(usage(
                        "jobs pass their results through a cache: name one with --cache, and keep its password in CROSSMILL_CACHE_PASSWORD",
                    ));
                }
                let mut request = Request {
                    groups,
                    packages,
                    ..Request::default()
                };
                let selection = build::select(&mut tree, &prefix, &mut request, &[])?;
                let plan = plan::plan(&tree, &request, &selection, &state::EmptyPrefix)?;

                // GitLab checks the tree out anywhere, and runs each job at its top.
                let in_ci = engine == Engine::Gitlab;
                let here = std::env::current_dir()?;
                let root = tree
                    .root
                    .strip_prefix(&here)
                    .ok()
                    .filter(|_| in_ci)
                    .map_or(tree.root.clone(), |inside| PathBuf::from(".").join(inside));
                let cache = if cache.contains("://") || in_ci {
                    cache
                } else {
                    std::path::absolute(cache)?.display().to_string()
                };
                let program = program
                    .or(in_ci.then(|| "crossmill".into()))
                    .map_or_else(crate::process::own_path, Ok)?;
                let verb = if request.packages.is_empty() {
                    "build"
                } else {
                    "install"
                };
                let mut line: Vec<String> = [
                    &program,
                    verb,
                    "--tree",
                    &root.to_string_lossy(),
                    "--cache",
                    &cache,
                    "-p",
                    "max",
                ]
                .map(String::from)
                .into();
                line.extend(
                    ["-a", &tree.settings.arch, "-b", tree.settings.kind.name()].map(String::from),
                );
                let overrides = tree.request.overrides.iter().filter(|(name, (_, origin))| {
                    !matches!(name.as_str(), "ARCH" | "BUILD_KIND" | "BUILD_CACHE")
                        && (!in_ci || *origin == Origin::CommandLine)
                });
                line.extend(
                    overrides
                        .map(|(name, (value, _))| format!("{name}={value}"))
                        .chain(flags)
                        .chain(request.groups)
                        .chain(request.packages),
                );

                let planned = plan.jobs.iter().map(|job| {
                    let package = &tree[job.package];
                    if let Some(obstacle) = Cache::obstacle(&tree, package) {
                        log::warn!(
                            "{}: every job that needs it builds it again, since {obstacle}",
                            package.name
                        );
                    }
                    (
                        package.name.clone(),
                        job.phase,
                        job.after.clone(),
                        [&line[..], &["--up-to".into(), package.name.clone()]].concat(),
                    )
                });
                Output {
                    json: engine == Engine::Json,
                }
                .print(&export::arrange(planned.collect()), |jobs| {
                    if in_ci {
                        export::gitlab(jobs)
                    } else {
                        export::slurm(jobs)
                    }
                })?;
            }
        }
        Ok(Exit::Done)
    }
}
