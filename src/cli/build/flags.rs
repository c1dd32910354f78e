//! The flags that `build` and `install` share, and what they come to.

use crate::cache::Cache;
use crate::cli::session::{Fetching, Session};
use crate::parallel::cores;
use crate::process::jobserver::Jobserver;
use crate::recipe::Tree;
use crate::recipe::request::LoadRequest;
use crate::recipe::vars::Origin;
use crate::run::{BuildOptions, Dist};
use crate::steps::{Clean, StepOptions};
use crate::toolchain::wrappers::distcc_slots;
use anyhow::Result;
use clap::ValueEnum;

/// A pipe holds a few thousand tokens at the least.
const MAX_JOBS: usize = 4096;

fn half_the_cores() -> usize {
    (cores() / 2).max(1)
}

fn job_count(text: &str) -> Result<usize, String> {
    match text {
        "auto" => Ok(half_the_cores()),
        "max" => Ok(cores()),
        _ => text
            .parse()
            .ok()
            .filter(|jobs| (1..=MAX_JOBS).contains(jobs))
            .ok_or(format!("expected `auto`, `max`, or 1 to {MAX_JOBS}")),
    }
}

pub fn name_of(value: &impl ValueEnum) -> String {
    value
        .to_possible_value()
        .map(|value| value.get_name().into())
        .unwrap_or_default()
}

#[derive(clap::Args, Clone, Default)]
pub struct Flags {
    /// Run this many jobs in all, across packages and their makes; `max` is one for each core [default: 1]
    #[arg(short = 'p', value_name = "JOBS", value_parser = job_count)]
    pub jobs: Option<usize>,
    /// Run one job for every two cores
    #[arg(short = 'P')]
    pub half: bool,
    /// Print the plan, with a reason for each package, and change nothing
    #[arg(short = 'n', long, visible_alias = "no-act")]
    pub dry_run: bool,
    /// Go on after a failure, with whatever does not need the failed package
    #[arg(short = 'R')]
    pub relaxed: bool,
    /// Remove these directories
    #[arg(short = 'C', value_name = "DIR", value_delimiter = ',')]
    pub clean: Vec<Clean>,
    /// Produce these distributions
    #[arg(short = 'D', value_name = "KIND", value_delimiter = ',')]
    pub dist: Vec<Dist>,
    #[command(flatten)]
    pub fetching: Fetching,
    /// Show messages with these tags or patterns: notice, verbose, build, fileops, install, xtrace, pkg_*, none…
    #[arg(short = 'V', value_name = "TAG", value_delimiter = ',')]
    pub tags: Vec<String>,
    /// Trace hooks and commands in the packages' logs
    #[arg(short = 'x')]
    pub xtrace: bool,
    /// Print events, or the plan, as JSON
    #[arg(long)]
    pub json: bool,
    /// Restore packages from this binary cache, and add to it
    #[arg(long, value_name = "DIR-or-URL")]
    pub cache: Option<String>,
    /// Compile through ccache
    #[arg(long)]
    pub ccache: bool,
    /// Leave finished packages alone, even if their recipes have changed
    #[arg(long)]
    pub keep_stale: bool,
    /// Fail a package that overwrites another's file, or differs from its packing list
    #[arg(long)]
    pub strict: bool,
    /// Run each package's own tests after its build
    #[arg(long)]
    pub test: bool,
    /// Run the steps after fetch_download without a network
    #[arg(long)]
    pub no_network: bool,
    /// Do nothing unless the tree's git repository has new commits
    #[arg(long)]
    pub as_needed: bool,
    /// Do not strip minipix's programs
    #[arg(long, alias = "debug-minipx")]
    pub debug_minipix: bool,
    /// Write a failed package's variables and environment to <package>.dump
    #[arg(long)]
    pub dump_on_abort: bool,
    /// Forget the finished steps of packages that fail or are stopped
    #[arg(long)]
    pub reset_state: bool,
    /// Build only this package and what must come before it
    #[arg(long, value_name = "PACKAGE", add = crate::cli::completion::packages())]
    pub up_to: Option<String>,
}

impl Flags {
    /// In the order in which they are made.
    pub fn dist(&self) -> Vec<Dist> {
        let is_wanted = |kind: &Dist| {
            self.dist.contains(kind) || *kind == Dist::Minipix && self.dist.contains(&Dist::Zipdist)
        };
        Dist::value_variants()
            .iter()
            .copied()
            .filter(is_wanted)
            .collect()
    }

    pub fn tags(&self) -> Vec<String> {
        self.tags
            .iter()
            .cloned()
            .chain(self.xtrace.then(|| "xtrace".into()))
            .collect()
    }

    fn asked_jobs(&self) -> Option<usize> {
        self.jobs.or(self.half.then(half_the_cores))
    }

    fn tell_recipes(&self, request: &mut LoadRequest, verbose: u8) {
        let flag = |on: bool| u8::from(on).to_string();
        request.facts.extend([
            (
                "ARG_CLEAN_BUILDS",
                self.clean.iter().map(name_of).collect::<Vec<_>>().join(","),
            ),
            ("ARG_DEBUG_MINIPIX", flag(self.debug_minipix)),
            (
                "ARG_DIST",
                self.dist()
                    .iter()
                    .map(name_of)
                    .collect::<Vec<_>>()
                    .join(","),
            ),
            (
                "ARG_FETCH_FORCE",
                self.fetching.reach.iter().map(name_of).collect(),
            ),
            ("ARG_RELAXED", flag(self.relaxed)),
            ("ARG_VERBOSE", verbose.to_string()),
            ("ARG_VERBOSE_LEVELS", self.tags().join(",")),
            ("ARG_VERBOSE_TAGS", self.tags().join(",")),
        ]);
        request.tests = self.test
            || request
                .caller_env
                .get("CPT_TEST")
                .is_some_and(|value| crate::recipe::vars::is_true(value));
        for (name, value) in [
            ("BUILD_CACHE", self.cache.as_deref()),
            ("BUILD_CCACHE", self.ccache.then_some("1")),
        ] {
            value.inspect(|value| request.set(name, value, Origin::CommandLine));
        }
    }

    /// Loads the tree as this build sees it.
    pub fn resolve(&self, session: &Session) -> Result<(Tree, BuildOptions)> {
        let mut request = session.request()?;
        self.tell_recipes(&mut request, session.globals.verbose);
        let outer = self.asked_jobs().is_none().then(Jobserver::outer).flatten();
        request.jobs =
            self.asked_jobs()
                .unwrap_or(if outer.is_some() { cores().max(2) } else { 1 });
        let mut packages_at_once = if outer.is_some() {
            MAX_JOBS
        } else {
            request.jobs
        };
        let mut tree = session.load_with(request.clone())?;
        if let Some(slots) = distcc_slots(&tree).filter(|_| outer.is_none()) {
            packages_at_once = self.asked_jobs().unwrap_or_else(cores);
            request.jobs = slots.clamp(packages_at_once, MAX_JOBS);
            tree = crate::recipe::load(request)?;
        }
        let has_recipe = |kind: &Dist| {
            tree.packages
                .contains_key(&format!("dist_{}", name_of(kind)))
        };
        let dist: Vec<Dist> = self
            .dist()
            .into_iter()
            .filter(|kind| !has_recipe(kind))
            .collect();
        let settings = BuildOptions {
            steps: StepOptions {
                clean: self.clean.clone(),
                rpm: dist.contains(&Dist::Rpm),
                strict: self.strict,
                no_network: self.no_network,
            },
            jobs: tree.request.jobs,
            outer,
            packages_at_once,
            reach: self.fetching.reach.unwrap_or_default(),
            relaxed: self.relaxed,
            keep_stale: self.keep_stale,
            dump_on_abort: self.dump_on_abort,
            reset_state: self.reset_state,
            dist,
            cache: Cache::open(&tree)?,
        };
        Ok((tree, settings))
    }
}
