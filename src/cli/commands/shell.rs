//! `shell`: enters the package shell, after building as far as it needs.

use super::build::BuildArgs;
use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::session::Session;
use crate::cli::start_build::start_build;
use crate::error::usage;
use crate::maintain::other_prefixes;
use crate::maintain::package_shell::{self, ShortcutCommands};
use crate::plan::PlanRequest;
use crate::process::supervisor;
use crate::recipe::Tree;
use crate::recipe::request::JOBS_SETTING;
use crate::report::{Invocation, Reporter, Verbosity};
use crate::run::{BuildRequest, half_the_cores};
use crate::state::StatusChecker;
use anyhow::Result;

#[derive(clap::Args)]
pub struct ShellArgs {
    /// The package's name
    #[arg(add = completion::packages())]
    package: String,

    #[command(
        flatten,
        next_help_heading = "Options of the build that $R and $RS continue"
    )]
    build: BuildArgs,
}

pub fn run(args: ShellArgs, session: &Session) -> Result<Exit> {
    let request = args.build.into_request()?;
    if request.dry_run || request.json || request.wipes_prefix() {
        return Err(usage("the package shell takes no -n, --json or -C prefix"));
    }
    let (tree, prefix) = session.open()?;
    let id = tree.find(&args.package)?;
    let request = with_default_jobs(request, &tree);
    let checker = StatusChecker::new(&tree, &prefix);

    if !package_shell::has_started(&checker, id) {
        other_prefixes::mention_other_kind(&tree, &args.package);
    }
    if package_shell::is_ready(&checker, id) {
        package_shell::warn_if_out_of_date(&tree, &checker, id)?;
    } else {
        log::info!("{}: building up to the step `build` first", args.package);

        // The shell opens even if a step fails, so that the user can look into the failure.
        let exit = start_build(session, up_to_build(&args.package, &request)?)?;
        if exit == Exit::Interrupted {
            return Ok(exit);
        }
        if !package_shell::has_started(&checker, id) {
            return Ok(match exit {
                Exit::Done => Exit::Failed,
                failure => failure,
            });
        }
    }

    let verbosity = Verbosity::new(session.globals.verbose, &[])?;
    let reporter = Reporter::new(verbosity, Invocation::default());
    let commands = ShortcutCommands {
        driver: session.driver_command(&tree)?,
        options: request.option_words(),
        remaining_build: remaining_build(&args.package, &request),
    };

    supervisor::leave_signals_to_child();
    let status = package_shell::enter(&tree, id, &commands, &reporter)?;
    Ok(Exit::failed_if(!status.success()))
}

/// Defaults to half the cores, unless `-p` or `BUILD_JOBS` gives a number.
fn with_default_jobs(mut request: BuildRequest, tree: &Tree) -> BuildRequest {
    if request.jobs.is_none() && tree.scope.get(JOBS_SETTING).is_empty() {
        request.jobs = Some(half_the_cores());
    }
    request
}

/// The request for a package up to the step `build`, with what it needs.
fn up_to_build(package: &str, request: &BuildRequest) -> Result<BuildRequest> {
    let plan = PlanRequest {
        restarts: vec![format!("*{package}:<=build").parse()?],
        keep_stale: request.plan.keep_stale,
        ..PlanRequest::default()
    };
    Ok(BuildRequest {
        plan,
        began_at: None,
        as_needed: false,
        dist: Vec::new(),
        ..request.clone()
    })
}

/// The arguments that continue the failed build, from its `shell:` line. Empty if there are none.
fn remaining_build(package: &str, request: &BuildRequest) -> Vec<String> {
    let mut words = request.goal_words();
    if let Some(time) = request.began_at {
        words.extend(["--resume".into(), time.to_string()]);
    }

    let names_nothing = request.plan.restarts.is_empty() && request.plan.groups.is_empty();
    if names_nothing && !words.is_empty() {
        words.extend(["-r".into(), format!("{package}:LAST")]);
    }
    words
}
