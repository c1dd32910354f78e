//! `export`: prints a build as jobs for Slurm, GitLab CI or another engine.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::output::print_json;
use crate::cli::session::Session;
use crate::export::{self, JobCommandOptions, TreeAccess, gitlab, slurm};
use crate::report::console;
use crate::run::plan_from_scratch;
use anyhow::Result;

#[derive(clap::Args)]
pub struct ExportArgs {
    /// The system that will run the jobs
    engine: Engine,

    /// The groups to build [default: every group without GROUP_AUTO=0]
    #[arg(add = completion::groups())]
    groups: Vec<String>,

    /// Build these packages and their dependencies, instead of groups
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
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Engine {
    /// A script that calls sbatch
    Slurm,
    /// A .gitlab-ci.yml
    Gitlab,
    /// The jobs as JSON, for any other engine
    Json,
}

pub fn run(args: ExportArgs, session: &Session) -> Result<Exit> {
    let (mut tree, prefix) = session.open()?;
    let options = JobCommandOptions {
        tree_access: match args.engine {
            Engine::Gitlab => TreeAccess::OwnCheckout,
            Engine::Slurm | Engine::Json => TreeAccess::SharedFileSystem,
        },
        cache: export::shared_cache(&tree, args.cache)?,
        program: args.program,
        extra_flags: args.flags,
        groups: args.groups,
        packages: args.packages,
    };

    let plan = plan_from_scratch(&mut tree, &prefix, &options.groups, &options.packages)?;
    let jobs = export::jobs(&tree, &plan, &options)?;
    match args.engine {
        Engine::Slurm => console::out(slurm::script(&jobs)),
        Engine::Gitlab => console::out(gitlab::pipeline(&jobs)),
        Engine::Json => print_json(&jobs)?,
    }
    Ok(Exit::Done)
}
