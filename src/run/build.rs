//! A whole build, from a plan to its summary.

use super::job::End;
use super::scheduler::dispatch::{Results, dispatch};
use super::{PrefixLock, closing};
use crate::cache::Cache;
use crate::plan::{Plan, Selection};
use crate::prefix::Prefix;
use crate::process::jobserver::Jobserver;
use crate::process::log_file::LogFile;
use crate::process::supervisor::RUN_MARKER;
use crate::process::{Env, supervisor};
use crate::recipe::Tree;
use crate::report::{Ending, Event, Reporter, Summary, Tag};
use crate::source::Fetcher;
use crate::source::http::NetworkMode;
use crate::state::StatusChecker;
use crate::state::history::History;
use crate::steps::{RunContext, StepOptions};
use crate::toolchain::wrappers::Wrappers;
use crate::{fs, text, time};
use anyhow::{Result, anyhow};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// What `-D` produces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Dist {
    /// A directory with only what the programs need to run
    Minipix,
    /// One RPM for each package
    Rpm,
    /// One ROCK Linux binary package for each package
    Tar,
    /// One ZIP archive of everything for the target; implies minipix
    Zipdist,
}

pub struct BuildOptions {
    pub steps: StepOptions,
    /// The budget of jobs, unless an outer make brings its own.
    pub jobs: usize,
    pub outer: Option<Jobserver>,
    pub packages_at_once: usize,
    pub reach: NetworkMode,
    pub relaxed: bool,
    pub keep_stale: bool,
    pub dump_on_abort: bool,
    pub reset_state: bool,
    /// Those that the tree has no recipe for.
    pub dist: Vec<Dist>,
    pub cache: Option<Cache>,
}

pub struct Build<'a> {
    pub tree: &'a Tree,
    pub prefix: &'a Prefix,
    pub checker: &'a StatusChecker<'a>,
    pub reporter: &'a Reporter,
    pub settings: &'a BuildOptions,
    pub lock: &'a PrefixLock,
    /// When the user gave the command.
    pub started: f64,
}

/// What the jobs of one build share.
pub(crate) struct Run<'a> {
    pub shared: RunContext<'a>,
    pub settings: &'a BuildOptions,
    pub base_env: Env,
    pub wrappers: Option<Wrappers>,
    shell_folder: OnceLock<Result<PathBuf, String>>,
}

impl Run<'_> {
    /// The private directory of the hook shells, made when the first one starts.
    pub fn shell_folder(&self) -> Result<&Path> {
        let make = || {
            let folder = self.shared.tree.settings.store.hook_shells_dir();
            fs::mkdirs(&folder).and_then(|()| fs::chmod(&folder, 0o700))?;
            fs::write(&folder.join("tree.sh"), self.shared.tree.script()).map(|()| folder)
        };
        self.shell_folder
            .get_or_init(|| make().map_err(|error| format!("{error:#}")))
            .as_deref()
            .map_err(|cause| anyhow!("{cause}"))
    }
}

impl Build<'_> {
    pub fn execute(&self, selection: &Selection, plan: &Plan) -> Result<Summary> {
        let (tree, settings, reporter) = (self.tree, self.settings, self.reporter);
        let mut summary = Summary {
            up_to_date: plan.up_to_date,
            prefix: tree.settings.prefix.clone(),
            ..Summary::default()
        };
        let mut base_env = tree.base_env();
        base_env.insert(RUN_MARKER.into(), self.lock.run.clone());
        self.adopt(selection, plan)?;
        if !plan.jobs.is_empty() {
            self.open_log(plan)?;
            let own_jobserver;
            let jobserver = match &settings.outer {
                Some(outer) => outer,
                None => {
                    own_jobserver = Jobserver::new(settings.jobs)?;
                    &own_jobserver
                }
            };
            let fetcher = Fetcher::new(tree, settings.reach)?;
            let shared = RunContext {
                tree,
                options: &settings.steps,
                prefix: self.prefix,
                checker: self.checker,
                fetcher: &fetcher,
                jobserver,
                reporter,
            };
            let wrappers = Wrappers::new(tree, settings.packages_at_once)?;
            let run = Run {
                shared,
                settings,
                base_env: base_env.clone(),
                wrappers,
                shell_folder: OnceLock::new(),
            };
            let (mut history, began) = (History::load(&tree.settings), time::file_clock());
            let results = dispatch(&run, &plan.jobs, &history)?;
            supervisor::sweep(&self.lock.run);
            // A full disk has already failed a package, whose message must not be lost to these.
            let closing = [
                fs::remove(&tree.settings.store.hook_shells_dir()),
                closing::warn_of_strays(self, plan, &results, began),
                self.account(plan, results, &mut history, &mut summary),
            ];
            summary.errors.extend(
                closing
                    .into_iter()
                    .filter_map(Result::err)
                    .map(|error| format!("{error:#}")),
            );
        }
        if let Err(error) = closing::close(self, selection, &base_env, &mut summary) {
            summary
                .errors
                .extend((!supervisor::signalled()).then(|| format!("{error:#}")));
        }
        summary
            .errors
            .iter()
            .for_each(|error| reporter.note(Tag::Fatal, None, error));
        (summary.interrupted, summary.seconds) =
            (supervisor::signalled(), time::now() - self.started);
        reporter.send(&Event::Summary(&summary));
        Ok(summary)
    }

    /// Brings the records in line with the request, without building anything.
    fn adopt(&self, selection: &Selection, plan: &Plan) -> Result<()> {
        self.checker.forget_outputs();
        plan.to_adopt
            .iter()
            .try_for_each(|id| self.checker.adopt(*id))?;
        if !plan.to_adopt.is_empty() {
            self.reporter.note(
                Tag::Info,
                None,
                format!(
                    "adopted {} found finished",
                    text::count(plan.to_adopt.len(), "package")
                ),
            );
        }
        self.checker.forget_outputs();
        for id in selection
            .asked
            .iter()
            .filter(|id| selection.demands.get(*id) == Some(&crate::plan::Demand::AsNeeded))
        {
            let name = &self.tree[*id].name;
            if self
                .prefix
                .header(name)
                .ok()
                .flatten()
                .is_some_and(|header| !header.manual)
            {
                self.prefix.amend(name, |header| header.manual = true)?;
            }
        }
        Ok(())
    }

    fn open_log(&self, plan: &Plan) -> Result<()> {
        let settings = &self.tree.settings;
        let log = settings.store.build_log();
        fs::mkdirs(&settings.work_dir)?;
        if log.exists() {
            fs::rename(&log, &fs::with_suffix(&log, ".last"))?;
        }
        self.reporter.begin_work(LogFile::create(&log)?);
        let (packages, jobs) = (
            text::count(plan.jobs.len(), "package"),
            text::count(self.settings.jobs, "job"),
        );
        self.reporter.note(
            Tag::BuildBegin,
            None,
            format!(
                "{packages} for {} ({}), with {jobs}",
                settings.arch,
                settings.kind.name()
            ),
        );
        for name in [
            "PREFIX",
            "PREFIX_NATIVE",
            "BUILD_WORKDIR",
            "BUILD_DLCACHEDIR",
            "DEFAULT_TARGET",
        ] {
            self.reporter.note(
                Tag::BuildVars,
                None,
                format!("{name}={}", self.tree.scope.get(name)),
            );
        }
        Ok(())
    }

    fn account(
        &self,
        plan: &Plan,
        mut results: Results,
        history: &mut History,
        summary: &mut Summary,
    ) -> Result<()> {
        let name = |index: usize| self.tree[plan.jobs[index].package].name.clone();
        let halted = if supervisor::signalled() {
            "interrupted"
        } else {
            "the build stopped at a failure; -R goes on"
        };
        let mut unfinished = Vec::new();
        for index in (0..plan.jobs.len()).filter(|index| !results.ended.contains_key(index)) {
            let why = results
                .held_back
                .get(&index)
                .map_or(halted.into(), |cause| {
                    format!("needs {}, which failed", name(*cause))
                });
            summary.held_back.push((name(index), why));
        }
        for (index, outcome) in results.ended.drain(..) {
            unfinished
                .extend((!matches!(outcome.end, End::Done(_))).then_some(plan.jobs[index].package));
            match outcome.end {
                End::Done(Ending::Unchanged) => summary.up_to_date += 1,
                End::Done(ending) => {
                    if ending == Ending::Built {
                        &mut summary.built
                    } else {
                        &mut summary.restored
                    }
                    .push(name(index));
                    history.add(&name(index), self.started, outcome.spans, None);
                }
                End::Failed(failure) => {
                    summary.failed.push(name(index));
                    history.add(&name(index), self.started, outcome.spans, Some(failure));
                }
                End::Stopped => summary.held_back.push((name(index), halted.into())),
            }
        }
        if self.settings.reset_state {
            unfinished
                .iter()
                .try_for_each(|id| self.checker.stamps(*id).clear_all())?;
        }
        if let Some(last) = summary
            .failed
            .first()
            .or(unfinished.first().map(|id| &self.tree[*id].name))
        {
            fs::write(&self.tree.settings.store.last_failed(), format!("{last}\n"))?;
        }
        history.save(&self.tree.settings)
    }
}
