//! The flags that `build` and `install` share.

use crate::cli::completion;
use crate::cli::session::NetworkFlag;
use crate::dist::DistKind;
use crate::plan::PlanRequest;
use crate::run::{BuildRequest, FailedPackages, half_the_cores, parse_job_count};
use crate::steps::CleanTarget;

#[derive(clap::Args, Clone, Default)]
pub struct BuildFlags {
    /// Run this many jobs in all, across packages and their makes; `max` is one for each core
    /// [default: BUILD_JOBS, else 1]
    #[arg(short = 'p', value_name = "JOBS", value_parser = parse_job_count)]
    pub jobs: Option<usize>,
    /// Run one job for every two cores
    #[arg(short = 'P')]
    pub half: bool,
    /// Print the plan, with a reason for each package, and change nothing
    #[arg(short = 'n', long, visible_alias = "no-act")]
    pub dry_run: bool,
    /// Keep going after a failure, with the packages that do not need the failed one
    #[arg(short = 'R')]
    pub relaxed: bool,
    /// Remove directories; takes a list such as build,src
    #[arg(short = 'C', value_name = "DIR", value_delimiter = ',')]
    pub clean: Vec<CleanTarget>,
    /// Write distributions of the installed packages; takes a list such as zipdist,rpm
    #[arg(short = 'D', value_name = "KIND", value_delimiter = ',')]
    pub dist: Vec<DistKind>,
    #[command(flatten)]
    pub fetching: NetworkFlag,
    /// Show messages with these tags or patterns: notice, verbose, build, fileops, install,
    /// xtrace, pkg_*, none…
    #[arg(short = 'V', value_name = "TAG", value_delimiter = ',')]
    pub tags: Vec<String>,
    /// Write each command of a step or hook to the package's log, as `set -x` does
    #[arg(short = 'x')]
    pub xtrace: bool,
    /// Print events, or the plan, as JSON
    #[arg(long)]
    pub json: bool,
    /// Restore packages from this binary cache, and add to it
    #[arg(long, value_name = "DIR-or-URL")]
    pub cache: Option<String>,
    /// Compile through ccache, as BUILD_CCACHE=1 does
    #[arg(long)]
    pub ccache: bool,
    /// Leave finished packages alone, even if their recipes have changed
    #[arg(long)]
    pub keep_stale: bool,
    /// Also rebuild packages whose git branch has moved, or for which this machine's compiler or a
    /// group in GROUP_DEPENDS has changed
    #[arg(long, conflicts_with_all = ["keep_stale", "as_needed"])]
    pub update: bool,
    /// Turn warnings into failures: a doubtful patch, a clash with another package's file, or a
    /// finding of the checks
    #[arg(long)]
    pub strict: bool,
    /// Run each package's own tests after its build; packages that are built already are tested too
    #[arg(long)]
    pub test: bool,
    /// Run the steps after fetch_download without a network
    #[arg(long)]
    pub no_network: bool,
    /// Let each package see only what it depends on, and change only what is its own
    #[arg(long)]
    pub isolate: bool,
    /// Do nothing if the tree's git commit has already had a whole, successful build
    #[arg(long)]
    pub as_needed: bool,
    /// Do not strip minipix's programs
    #[arg(long, alias = "debug-minipx")]
    pub debug_minipix: bool,
    /// Write a failed package's variables and environment to <package>.dump
    #[arg(long)]
    pub dump_on_abort: bool,
    /// Delete the state files of packages that fail or are stopped, so that they start over
    #[arg(long)]
    pub reset_state: bool,
    /// Build only this package, its dependencies and the groups that are built before its own
    #[arg(long, value_name = "PACKAGE", add = completion::packages())]
    pub up_to: Option<String>,
    /// Marks the second build of `reproduce`, which runs in a copy of the prefix
    #[arg(long = "in-stand-in", hide = true)]
    pub in_prefix_copy: bool,
}

impl BuildFlags {
    /// A request for every default group. The command adds what its own arguments say.
    pub fn into_request(self) -> BuildRequest {
        let mut tags = self.tags;
        if self.xtrace {
            tags.push("xtrace".into());
        }
        let jobs = match self.jobs {
            None if self.half => Some(half_the_cores()),
            jobs => jobs,
        };

        BuildRequest {
            plan: PlanRequest {
                keep_stale: self.keep_stale,
                update: self.update,
                only_up_to: self.up_to,
                ..PlanRequest::default()
            },
            failed_packages: FailedPackages::Resume,
            as_needed: self.as_needed,
            dry_run: self.dry_run,
            jobs,
            relaxed: self.relaxed,
            clean: self.clean,
            dist: self.dist,
            network: self.fetching.network_mode(),
            no_network: self.no_network,
            isolate: self.isolate,
            cache: self.cache,
            ccache: self.ccache,
            strict: self.strict,
            test: self.test,
            debug_minipix: self.debug_minipix,
            dump_on_abort: self.dump_on_abort,
            reset_state: self.reset_state,
            tags,
            json: self.json,
            in_prefix_copy: self.in_prefix_copy,
            ..BuildRequest::default()
        }
    }
}
