//! `build` and `install`.

mod flags;

pub use flags::Flags;

use super::session::Session;
use super::{Exit, Output, completion};
use crate::plan::restart::Restart;
use crate::plan::{Plan, Request, Selection};
use crate::prefix::Prefix;
use crate::process::log_file::LogFile;
use crate::process::{Command as Process, no_network};
use crate::recipe::{Step, Tree};
use crate::report::{Reporter, Verbosity};
use crate::run::{Build, Dist, PrefixLock};
use crate::source::http::NetworkMode;
use crate::state::StatusChecker;
use crate::state::history::History;
use crate::steps::Clean;
use crate::{fs, plan, run, state, text, time};
use anyhow::Result;
use clap::ValueEnum;
use serde::Serialize;

const EXAMPLES: &str = "Examples:
  build -a host demo              a group, for this machine
  build -b release -P -D zipdist  every default group, and a ZIP archive
  build -r mc,zsh                 only these two, again
  build -r '*mc,zsh'              and the dependencies that are missing or out of date
  build -r '**mc'                 and all its dependencies, again
  build -r '***glib'              all that depends on glib, again
  build -r 'zsh:>=build'          from one step on
  build -r zsh:@install           the install steps
  build -r LAST                   the package that failed, from where it stopped";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Build groups, or restart packages and their steps
    #[command(after_help = EXAMPLES)]
    Build {
        /// Restart: ALL, LAST, or [*[*[*]]]name[,…][:ALL|LAST|[^|<|<=|>|>=]step,…]
        #[arg(short = 'r', value_name = "WHAT", add = completion::restart())]
        restart: Option<String>,
        #[command(flatten)]
        flags: Flags,
        /// Groups [default: every default group]; =GROUP leaves out the groups that it depends on
        #[arg(add = completion::groups())]
        groups: Vec<String>,
    },
    /// Install packages, and whatever they need
    Install {
        /// Build the named packages again, even if they are up to date
        #[arg(long)]
        rebuild: bool,
        /// Resume a failed package at its failed step, instead of from the start
        #[arg(long = "continue", conflicts_with = "rebuild")]
        resume: bool,
        /// Use only what the download cache has
        #[arg(long, alias = "skip-download", conflicts_with = "reach")]
        no_download: bool,
        #[command(flatten)]
        flags: Flags,
        #[arg(required = true, add = completion::packages())]
        packages: Vec<String>,
    },
}

/// What becomes of a package whose last build failed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Failed {
    Resumes,
    StartsOver,
}

impl Command {
    pub fn run(self, session: &Session) -> Result<Exit> {
        match self {
            Self::Build {
                restart,
                flags,
                groups,
            } => {
                let restart = restart.map(|text| text.parse::<Restart>()).transpose()?;
                build(
                    session,
                    &flags,
                    Request {
                        groups,
                        restart,
                        ..Request::default()
                    },
                    Failed::Resumes,
                )
            }
            Self::Install {
                rebuild,
                resume,
                no_download,
                mut flags,
                packages,
            } => {
                flags.fetching.reach = flags
                    .fetching
                    .reach
                    .or(no_download.then_some(NetworkMode::Offline));
                build(
                    session,
                    &flags,
                    Request {
                        packages,
                        rebuild,
                        ..Request::default()
                    },
                    if resume {
                        Failed::Resumes
                    } else {
                        Failed::StartsOver
                    },
                )
            }
        }
    }
}

/// The tree's commit. libgit2 takes longer to start than a whole idle build, so the program is asked where the
/// answer is not in a file of its own.
fn commit(tree: &Tree) -> Option<Vec<u8>> {
    let folder = Some(tree.root.join(".git")).filter(|folder| folder.exists())?;
    let read = |name: &str| text::read(&folder.join(name)).ok();
    let loose = read("HEAD").and_then(|head| {
        head.strip_prefix("ref: ")
            .map_or(Some(head.clone()), |to| read(to.trim()))
    });
    loose
        .filter(|id| matches!(hex::decode(id.trim()).map(|id| id.len()), Ok(20 | 32)))
        .map(String::into_bytes)
        .or_else(|| {
            let git = Process::new("git", &tree.request.caller_env, &tree.root)
                .args(["rev-parse", "HEAD"]);
            git.read(&LogFile::discard().ok()?).ok()
        })
}

/// Completes a request, and settles the flavours that it is about.
#[deprecated(note = "use run::plan_from_scratch")]
pub fn select(
    tree: &mut Tree,
    prefix: &Prefix,
    request: &mut Request,
    dist: &[Dist],
) -> Result<Selection> {
    request.wants_rpm = dist.contains(&Dist::Rpm);
    request.last_failed = text::read(&tree.settings.store.last_failed())
        .ok()
        .and_then(|names| Some(names.split_whitespace().next()?.into()));
    for kind in Dist::value_variants() {
        let recipe = tree
            .packages
            .get_index_of(&format!("dist_{}", flags::name_of(kind)));
        if dist.contains(kind) {
            &mut request.forced
        } else {
            &mut request.idle
        }
        .extend(recipe);
    }
    let first = plan::select(tree, request)?;
    if tree.flavour_sets().is_empty() {
        return Ok(first);
    }
    tree.choose_flavours(
        &first.named,
        &first.demands.keys().copied().collect::<Vec<_>>(),
        &|name| prefix.has(name),
    )?;
    plan::select(tree, request)
}

#[deprecated(note = "use build::build_for_shell")]
pub fn build(
    session: &Session,
    flags: &Flags,
    mut request: Request,
    failed: Failed,
) -> Result<Exit> {
    let (started, verbosity) = (
        time::now(),
        Verbosity::new(session.globals.verbose, &flags.tags())?,
    );

    let (mut tree, settings) = flags.resolve(session)?;
    let (prefix, gitref, commit) = (
        Prefix::open(&tree.settings),
        tree.settings.store.built_commit(),
        commit(&tree),
    );
    let (wipes, gitref_recipe) = (
        flags.clean.contains(&Clean::Prefix),
        tree.packages.get_index_of("dist_gitref"),
    );
    let is_built = commit.is_some() && fs::read(&gitref).ok() == commit;
    request
        .idle
        .extend(gitref_recipe.filter(|_| is_built || commit.is_none()));
    (request.keep_stale, request.only_up_to) = (flags.keep_stale, flags.up_to.clone());
    let mut selection = select(&mut tree, &prefix, &mut request, &flags.dist())?;
    if flags.as_needed && is_built {
        log::info!("nothing to do: the tree has no new commit since the last build (--as-needed)");
        return Ok(Exit::Done);
    }
    for package in selection
        .named
        .iter()
        .map(|id| &tree[*id])
        .filter(|package| package.disabled)
    {
        log::warn!("{}: skipped, since it is disabled", package.name);
    }
    if flags.no_network {
        no_network::probe()?;
    }
    let lock = (!flags.dry_run)
        .then(|| PrefixLock::acquire(&tree, &prefix))
        .transpose()?;

    let checker = StatusChecker::new(&tree, &prefix);
    log::trace!("ready to survey the prefix");
    if failed == Failed::StartsOver {
        let history = History::load(&tree.settings);
        let has_failed = |id: usize| {
            history
                .0
                .get(&tree[id].name)
                .is_some_and(|timing| timing.failure.is_some())
                && !checker.stamps(id).finished()
        };
        selection
            .demands
            .iter_mut()
            .filter(|(id, _)| has_failed(**id))
            .for_each(|(_, demand)| *demand = plan::Demand::Everything);
    }
    let surveyed = tree.with_dependencies(selection.demands.keys().copied().filter(|_| !wipes));
    let snapshot = state::StatusSnapshot::take(&checker, &surveyed);
    log::trace!("surveyed it");
    let plan = plan::plan(
        &tree,
        &request,
        &selection,
        if wipes {
            &state::EmptyPrefix
        } else {
            &snapshot
        },
    )?;
    log::debug!("planned {} jobs", plan.jobs.len());
    let Some(lock) = lock else {
        return print_plan(&tree, &plan, Output { json: flags.json });
    };
    if wipes {
        run::wipe_prefix(&tree, &prefix)?;
    }
    let reporter = Reporter::new(
        verbosity,
        session.invocation(&tree, flags.relaxed),
        flags.json,
    );
    let build = Build {
        tree: &tree,
        prefix: &prefix,
        checker: &checker,
        reporter: &reporter,
        settings: &settings,
        lock: &lock,
        started,
    };
    let summary = build.execute(&selection, &plan)?;
    let is_whole = request.groups.is_empty()
        && request.restart.is_none()
        && request.packages.is_empty()
        && gitref_recipe.is_none();
    if let Some(commit) =
        commit.filter(|_| summary.succeeded() && !is_built && (flags.as_needed || is_whole))
    {
        fs::write_atomic(&gitref, commit)?;
    }
    Ok(if summary.interrupted {
        Exit::Interrupted
    } else {
        Exit::unless(!summary.succeeded())
    })
}

#[derive(Serialize)]
struct Planned<'a> {
    name: &'a str,
    version: &'a str,
    group: &'a str,
    reason: String,
    from_scratch: bool,
    steps: Vec<Step>,
    after: Vec<&'a str>,
    fault: Option<&'a str>,
}

fn print_plan(tree: &Tree, plan: &Plan, output: Output) -> Result<Exit> {
    let planned = plan.jobs.iter().map(|job| {
        let package = &tree[job.package];
        Planned {
            name: &package.name,
            version: package.version(),
            group: &package.group,
            reason: job.work.reason.to_string(),
            from_scratch: job.work.fresh,
            steps: job.work.steps.iter().collect(),
            after: job
                .after
                .iter()
                .map(|other| tree[plan.jobs[*other].package].name.as_str())
                .collect(),
            fault: package.fault.as_ref().map(|fault| fault.message.as_str()),
        }
    });
    let width = plan
        .jobs
        .iter()
        .map(|job| tree[job.package].name.len())
        .max()
        .unwrap_or(0);
    output.print_each(planned.collect(), |job| {
        let steps = match job.steps[..] {
            _ if job.from_scratch => String::new(),
            [first, _, _, _, .., Step::Finish] => format!(" [from {first}]"),
            _ => format!(
                " [{}]",
                job.steps
                    .iter()
                    .map(|step| step.name())
                    .collect::<Vec<_>>()
                    .join(", ")
            ),
        };
        format!(
            "{:width$}  {}{steps}{}",
            job.name,
            job.reason,
            job.fault
                .map_or(String::new(), |fault| format!("; will fail: {fault}"))
        )
    })?;
    log::info!(
        "{} to build, {} up to date",
        text::count(plan.jobs.len(), "package"),
        plan.up_to_date
    );
    Ok(Exit::Done)
}

/// Builds a package up to the step `build`, with what it needs, so that `shell` can enter it.
pub fn build_for_shell(
    session: &Session,
    package: &str,
    fetching: super::session::Fetching,
) -> Result<Exit> {
    let request = Request {
        restart: Some(format!("*{package}:<=build").parse()?),
        ..Request::default()
    };
    let flags = Flags {
        fetching,
        half: true,
        ..Flags::default()
    };
    build(session, &flags, request, Failed::Resumes)
}
