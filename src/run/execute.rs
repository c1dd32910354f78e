//! Carries out a plan in a locked prefix, and sums it up.

use super::closing::Closing;
use super::context::JobContext;
use super::options::BuildOptions;
use super::prefix_lock::PrefixLock;
use super::resuming::Backlog;
use super::{job, left_behind, scheduler, strays, tally};
use crate::named::Named;
use crate::plan::{Demand, Plan, PlannedJob, Selection};
use crate::prefix::Prefix;
use crate::process::Env;
use crate::process::jobserver::Jobserver;
use crate::process::log_file::LogFile;
use crate::process::supervisor::{self, RUN_MARKER};
use crate::recipe::Tree;
use crate::report::{Event, Reporter, Summary, Tag};
use crate::source::Fetcher;
use crate::state::edits::installed;
use crate::state::history::History;
use crate::state::{StatusChecker, adoption};
use crate::steps::RunContext;
use crate::{fs, text, time};
use anyhow::Result;

/// The build variables that the log starts with.
const LOGGED_VARIABLES: [&str; 5] = [
    "PREFIX",
    "PREFIX_NATIVE",
    "BUILD_WORKDIR",
    "BUILD_DLCACHEDIR",
    "DEFAULT_TARGET",
];

/// Carries out a plan.
pub struct Executor<'a> {
    pub tree: &'a Tree,
    pub prefix: &'a Prefix,
    pub checker: &'a StatusChecker<'a>,
    pub reporter: &'a Reporter,
    pub options: &'a BuildOptions,
    pub lock: &'a PrefixLock,
    /// What went wrong before the plan was made, without stopping the build.
    pub earlier_errors: Vec<String>,
    /// When the user gave the command.
    pub started: f64,
    pub backlog: Backlog<'a>,
}

impl Executor<'_> {
    pub fn execute(&self, selection: &Selection, plan: &Plan) -> Result<Summary> {
        let mut summary = Summary {
            up_to_date: plan.up_to_date,
            prefix: self.tree.settings.prefix.clone(),
            errors: self.earlier_errors.clone(),
            ..Summary::default()
        };
        let mut base_env = self.tree.base_env();
        base_env.insert(RUN_MARKER.into(), self.lock.run_id().into());
        if self.options.in_prefix_copy {
            base_env.insert("CCACHE_DISABLE".into(), "1".into());
        }

        self.adopt_finished(plan)?;
        self.mark_as_manual(selection)?;
        left_behind::warn_of_dropped_packages(self.tree, self.prefix, self.reporter)?;
        left_behind::warn_of_old_patches(self.tree, plan, self.reporter);
        left_behind::warn_of_replaced_packages(self.tree, self.checker, plan, self.reporter)?;
        self.show_warnings_of_groups(plan);
        if !plan.jobs.is_empty() {
            self.open_build_log(plan)?;
            self.run_jobs(plan, &base_env, &mut summary)?;
        }
        if !self.options.in_prefix_copy {
            self.close(selection, &base_env, &mut summary);
        }

        for (package, edits) in installed::describe_all(self.prefix)? {
            let warning = format!("{edits}; `update-patches {package}` writes them to one");
            self.reporter.warn(Some(&package), warning);
        }
        if let Err(error) = self.backlog.settle(&summary) {
            summary.errors.push(format!("{error:#}"));
        }
        for error in &summary.errors {
            self.reporter.note(Tag::Fatal, None, error);
        }
        summary.interrupted = supervisor::signalled();
        summary.seconds = time::now() - self.started;
        self.reporter.send(&Event::Summary(&summary));
        Ok(summary)
    }

    /// Writes records for the packages that were finished without any.
    fn adopt_finished(&self, plan: &Plan) -> Result<()> {
        let fingerprinter = &self.checker.fingerprinter;
        // Forget the output digests that planning cached, since they are about to go out of date.
        fingerprinter.outputs.forget();
        let doubt = adoption::adopt_all(self.tree, self.prefix, fingerprinter, &plan.to_adopt)?;
        if let Some(warning) = doubt {
            self.reporter.warn(None, warning);
        }
        if !plan.to_adopt.is_empty() {
            let packages = text::count(plan.to_adopt.len(), "package");
            self.reporter.note(
                Tag::Info,
                None,
                format!("adopted {packages} found finished"),
            );
        }
        fingerprinter.outputs.forget();
        Ok(())
    }

    /// Marks the installed packages that the user asked for as manual, even if they get no job.
    fn mark_as_manual(&self, selection: &Selection) -> Result<()> {
        for id in &selection.asked {
            let name = &self.tree[*id].name;
            if selection.demands.get(id) == Some(&Demand::AsNeeded)
                && let Ok(Some(header)) = self.prefix.header(name)
                && !header.manual
            {
                self.prefix.amend(name, |header| header.manual = true)?;
            }
        }
        Ok(())
    }

    fn show_warnings_of_groups(&self, plan: &Plan) {
        for group in self.tree.groups.values() {
            let is_member = |job: &PlannedJob| self.tree[job.package].group == group.name;
            if !group.warning.is_empty() && plan.jobs.iter().any(is_member) {
                self.reporter.warn(None, &group.warning);
            }
        }
    }

    fn open_build_log(&self, plan: &Plan) -> Result<()> {
        let settings = &self.tree.settings;
        let path = settings.store.build_log();
        fs::mkdirs(&settings.work_dir)?;
        if path.exists() {
            fs::rename(&path, &settings.store.previous_build_log())?;
        }
        self.reporter
            .begin_work(LogFile::create(&path)?, plan.jobs.len());

        let packages = text::count(plan.jobs.len(), "package");
        let jobs = text::count(self.options.budget.jobs, "job");
        let kind = settings.kind.name();
        let heading = format!("{packages} for {} ({kind}), with {jobs}", settings.arch);
        self.reporter.note(Tag::BuildBegin, None, heading);

        for name in LOGGED_VARIABLES {
            let value = self.tree.scope.get(name);
            self.reporter
                .note(Tag::BuildVars, None, format!("{name}={value}"));
        }
        Ok(())
    }

    fn run_jobs(&self, plan: &Plan, base_env: &Env, summary: &mut Summary) -> Result<()> {
        let pipe = self.tree.settings.store.jobserver_pipe();
        let jobserver = match &self.options.budget.outer {
            Some(outer) => {
                outer.publish(&pipe)?;
                outer
            }
            None => &Jobserver::new(self.options.budget.jobs, &pipe)?,
        };
        let fetcher = Fetcher::new(self.tree, self.options.network)?;
        let shared = RunContext {
            tree: self.tree,
            options: &self.options.steps,
            prefix: self.prefix,
            checker: self.checker,
            fetcher: &fetcher,
            jobserver,
            reporter: self.reporter,
        };
        let context = JobContext::new(shared, self.options, base_env)?;

        let history = History::load(&self.tree.settings);
        let began = time::file_clock();
        let names = plan.jobs.iter().map(|job| &self.tree[job.package].name);
        self.prefix.expect_merges(names.cloned());
        let results = scheduler::dispatch(&context, &plan.jobs, &history)?;
        supervisor::sweep(self.lock.run_id());

        // Run all of these, and only note their errors. If a full disk has failed a package, their
        // errors must not replace that message.
        let tidying = [
            fs::remove(&context.store().hook_shells_dir()),
            job::renew_kept_results(&context, &plan.jobs, began),
            strays::warn_of_strays(&context, &plan.jobs, &results, began),
            tally::tally(
                &context,
                &plan.jobs,
                results,
                history,
                self.started,
                summary,
            ),
        ];
        for result in tidying {
            if let Err(error) = result {
                summary.errors.push(format!("{error:#}"));
            }
        }
        Ok(())
    }

    fn close(&self, selection: &Selection, env: &Env, summary: &mut Summary) {
        let closing = Closing {
            tree: self.tree,
            prefix: self.prefix,
            checker: self.checker,
            reporter: self.reporter,
            selection,
            env,
            network: self.options.network,
        };
        if let Err(error) = closing.run(&self.options.built_in_dist, summary)
            && !supervisor::signalled()
        {
            summary.errors.push(format!("{error:#}"));
        }
    }
}
