//! A whole build, from the request to its outcome.

use super::execute::Executor;
use super::missing_compiler::{NeededToolchain, way_to_midipix};
use super::options::BuildOptions;
use super::prefix_lock::PrefixLock;
use super::request::{BuildRequest, FailedPackages};
use super::resuming::{self, Backlog};
use super::tree_commit::{TreeCommit, commit_recipe};
use super::updates::{self, BranchUpdater};
use super::{dry_run, loading, planning, wipe};
use crate::error::usage;
use crate::isolate::Isolator;
use crate::plan::{self, Demand, Plan, Selection};
use crate::prefix::Prefix;
use crate::process::OuterMakeMode;
use crate::process::sandbox::{Sandbox, SandboxNetwork, SandboxPlan};
use crate::recipe::request::LoadRequest;
use crate::recipe::{Tree, Var};
use crate::report::{Reporter, Summary, Tag};
use crate::source::http::NetworkMode;
use crate::state::edits::installed;
use crate::state::{self, StatusChecker, adoption};
use crate::time;
use anyhow::{Result, bail};
use std::mem::ManuallyDrop;

/// A build whose tree is loaded, and which has changed nothing yet.
pub struct LoadedBuild {
    request: BuildRequest,
    /// The tree. It is never freed: the program ends with the build, and freeing it piece by piece
    /// would take a tenth of a run that has nothing to do.
    tree: ManuallyDrop<Tree>,
    options: BuildOptions,
    /// The mode of a parent make that was told not to build, as with `make -n`.
    outer_make: Option<OuterMakeMode>,
    /// When the user gave the command.
    started: f64,
    /// When the request was first made, in milliseconds on the file clock.
    began_at: i64,
    commit: TreeCommit,
    toolchain: NeededToolchain,
}

/// How a build ended. Having nothing to do is a success.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BuildOutcome {
    Succeeded,
    Failed,
    Interrupted,
}

impl LoadedBuild {
    /// Adds the build's own variables to `load_request`, and has `load` load the tree with it.
    pub fn load(
        mut request: BuildRequest,
        load_request: LoadRequest,
        load: impl FnOnce(LoadRequest) -> Result<Tree>,
    ) -> Result<Self> {
        let started = time::now();
        let makeflags = std::env::var("MAKEFLAGS").unwrap_or_default();
        let outer_make = OuterMakeMode::of(&makeflags);
        request.dry_run |= outer_make.is_some();

        let (tree, budget) = loading::load_tree(&request, load_request, load)?;
        let options = BuildOptions::new(&request, &tree, budget)?;
        let now = time::milliseconds(time::file_clock());
        Ok(Self {
            began_at: request.began_at.unwrap_or(now),
            commit: TreeCommit::read(&tree),
            toolchain: NeededToolchain::default(),
            request,
            tree: ManuallyDrop::new(tree),
            options,
            outer_make,
            started,
        })
    }

    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    /// When the request was first made. This is the value for `--resume`.
    pub fn began_at(&self) -> i64 {
        self.began_at
    }

    pub fn run(mut self, reporter: &Reporter) -> Result<BuildOutcome> {
        let prefix = Prefix::open(&self.tree.settings);
        let selection = self.select(&prefix)?;
        if self.request.as_needed && self.commit == TreeCommit::AlreadyBuilt {
            log::info!(
                "nothing to do: the tree has no new commit since the last build (--as-needed)"
            );
            return Ok(BuildOutcome::Succeeded);
        }

        self.warn_of_skipped(&selection);
        if let Some(reason) = &self.toolchain.reason {
            log::info!("{reason}");
        }
        if self.request.no_network {
            check_network_can_be_cut()?;
        }
        if self.request.dry_run {
            return self.answer_without_building(selection, &prefix, reporter);
        }

        let lock = if self.request.in_prefix_copy {
            PrefixLock::of_parent(&self.tree)?
        } else {
            PrefixLock::acquire(&self.tree, &prefix)?
        };
        self.options.isolate = Isolator::is_in_force(&self.tree)?;
        let summary = self.plan_and_execute(selection, &prefix, &lock, reporter)?;
        if summary.succeeded() {
            self.commit.note_success(&self.tree, &self.request.plan)?;
        }
        Ok(BuildOutcome::of(&summary))
    }

    fn select(&mut self, prefix: &Prefix) -> Result<Selection> {
        if !self.commit.is_new()
            && let Some(recipe) = commit_recipe(&self.tree)
        {
            self.request.plan.idle.push(recipe);
        }
        let dist = self.request.distributions();
        let selection = planning::select(&mut self.tree, prefix, &mut self.request.plan, &dist)?;
        if !self.request.plan.has_star() {
            return Ok(selection);
        }

        let checker = self.checker(prefix);
        self.toolchain = NeededToolchain::of(&self.tree, &checker, &self.request, &selection)?;
        self.request.plan.toolchain = self.toolchain.packages.clone();
        plan::select(&self.tree, &self.request.plan)
    }

    fn warn_of_skipped(&self, selection: &Selection) {
        for &id in &selection.named {
            let package = &self.tree[id];
            if package.disabled {
                log::warn!("{}: skipped, since it is disabled", package.name);
            } else if let Some(&Demand::Steps(steps)) = selection.demands.get(&id)
                && package.has_none_of(steps)
            {
                log::warn!(
                    "{}: skipped, since it has none of these steps",
                    package.name
                );
            }
        }
    }

    /// Prints the plan. Under `make -q` it only fails if anything is out of date, as make does.
    fn answer_without_building(
        &self,
        mut selection: Selection,
        prefix: &Prefix,
        reporter: &Reporter,
    ) -> Result<BuildOutcome> {
        let checker = self.checker(prefix);
        if self.request.plan.update {
            let updater =
                BranchUpdater::new(&self.tree, &checker.fingerprinter, NetworkMode::Offline)?;
            updater.look_at_cache(&selection)?;
        }

        let plan = self.plan(&mut selection, &checker)?;
        if self.outer_make == Some(OuterMakeMode::Question) {
            if plan.jobs.is_empty() {
                return Ok(BuildOutcome::Succeeded);
            }
            return Ok(BuildOutcome::Failed);
        }
        dry_run::print_plan(&self.tree, &plan, &self.request)?;
        if let Some(way) = way_to_midipix(&self.tree, &plan, &reporter.invocation) {
            log::warn!("{way}");
        }

        let left_alone = plan.without_job(&selection);
        if let Some(notice) = updates::notice(&state::pending_updates(&checker, &left_alone)?) {
            log::info!("{notice}");
        }
        Ok(BuildOutcome::Succeeded)
    }

    fn checker<'a>(&'a self, prefix: &'a Prefix) -> StatusChecker<'a> {
        let mut checker = StatusChecker::new(&self.tree, prefix);
        checker.takes_updates = self.request.plan.update;
        checker
    }

    /// Fetches the git branches for `--update`. With `-R` it returns the errors, and otherwise
    /// fails at the first.
    fn fetch_branches(
        &self,
        selection: &Selection,
        checker: &StatusChecker,
    ) -> Result<Vec<String>> {
        let updater = BranchUpdater::new(&self.tree, &checker.fingerprinter, self.request.network)?;

        let mut failures = Vec::new();
        for error in updater.fetch(selection)? {
            if !self.request.relaxed {
                return Err(error);
            }
            failures.push(format!("{error:#}"));
        }
        Ok(failures)
    }

    fn plan(&self, selection: &mut Selection, checker: &StatusChecker) -> Result<Plan> {
        log::trace!("ready to check the status of the packages");
        if self.request.failed_packages == FailedPackages::StartOver {
            planning::restart_failed(&self.tree, checker, selection);
        }
        if let Some(began_at) = self.request.began_at {
            resuming::spare_begun_packages(&self.tree, checker, selection, began_at);
        }
        planning::plan_build(&self.tree, &self.request, selection, checker)
    }

    /// Warns of each package that a distribution will include from a working copy.
    fn warn_of_working_copies(
        &self,
        plan: &Plan,
        prefix: &Prefix,
        reporter: &Reporter,
    ) -> Result<()> {
        let mut dirs = installed::working_copies(prefix)?;
        for package in plan.jobs.iter().map(|job| &self.tree[job.package]) {
            dirs.insert(
                package.name.clone(),
                package.vars.get(Var::WORKING_COPY).into(),
            );
        }

        for (package, dir) in dirs.iter().filter(|(_, dir)| !dir.is_empty()) {
            reporter.warn(
                Some(package),
                format!("it comes from the working copy {dir}, not from its pinned source"),
            );
        }
        Ok(())
    }

    fn plan_and_execute(
        &self,
        mut selection: Selection,
        prefix: &Prefix,
        lock: &PrefixLock,
        reporter: &Reporter,
    ) -> Result<Summary> {
        // The checker's cached inputs are never freed, for the same reason as the tree.
        let checker = ManuallyDrop::new(self.checker(prefix));
        let mut earlier_errors = Vec::new();
        if !self.request.wipes_prefix() {
            state::migrate_inputs(&checker.fingerprinter)?;
            if let Some(note) = adoption::adopt_rebuilt(&self.tree, prefix, &checker.fingerprinter)?
            {
                reporter.note(Tag::Info, None, note);
            }
            if self.request.plan.update {
                earlier_errors = self.fetch_branches(&selection, &checker)?;
            }
        }

        let plan = self.plan(&mut selection, &checker)?;
        if let Some(way) = way_to_midipix(&self.tree, &plan, &reporter.invocation) {
            bail!(way);
        }
        // Wipe only after planning, so that a refused request wipes nothing.
        if self.request.wipes_prefix() {
            wipe::wipe_prefix(&self.tree, prefix)?;
        }

        if !self.request.dist.is_empty() {
            self.warn_of_working_copies(&plan, prefix, reporter)?;
        }
        if !plan.jobs.is_empty() {
            self.commit.note_start(&self.tree)?;
            self.toolchain.mark_as_begun(&self.tree)?;
        }

        let executor = Executor {
            tree: &self.tree,
            prefix,
            checker: &checker,
            reporter,
            options: &self.options,
            lock,
            earlier_errors,
            started: self.started,
            backlog: Backlog {
                tree: &self.tree,
                checker: &checker,
                reporter,
                request: &self.request.plan,
                selection: &selection,
                began_at: self.began_at,
            },
        };
        let summary = executor.execute(&selection, &plan)?;
        self.toolchain.unmark_if_finished(&self.tree, &checker)?;
        Ok(summary)
    }
}

fn check_network_can_be_cut() -> Result<()> {
    let plan = SandboxPlan {
        network: SandboxNetwork::Private,
        ..SandboxPlan::default()
    };
    let Err(reason) = Sandbox::create(&plan) else {
        return Ok(());
    };
    Err(usage(format!(
        "--no-network needs a network namespace, and this system refuses one ({reason:#}); \
         allow unprivileged user namespaces, or leave the flag out"
    )))
}

impl BuildOutcome {
    fn of(summary: &Summary) -> Self {
        if summary.interrupted {
            Self::Interrupted
        } else if summary.succeeded() {
            Self::Succeeded
        } else {
            Self::Failed
        }
    }
}
