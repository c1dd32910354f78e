//! Runs one package's steps in order, each between its hooks, and writes each state file last.

use super::build::Run;
use super::hooks::hook_shell::{Exited, HookShell};
use crate::plan::{Demand, Reason, Work};
use crate::process::{Env, log_file};
use crate::recipe::hooks::Hook;
use crate::recipe::{Step, StepSet, Vars};
use crate::report::{Event, Tag, console};
use crate::state::history::Span;
use crate::state::hook_state::{Delta, SavedHookState};
use crate::state::stamps::StepStamps;
use crate::steps::{CleanFailed, StepContext};
use crate::stop;
use crate::{steps, time};
use anyhow::Result;
use indexmap::IndexMap;

pub struct Sequence<'a> {
    run: &'a Run<'a>,
    pub context: StepContext<'a>,
    work: &'a Work,
    demand: Demand,
    stamps: StepStamps<'a>,
    hooks: IndexMap<Hook, String>,
    shell: Option<HookShell>,
    /// The environment and variables that the recipe gives, before any hook.
    plain: (Env, Vars),
    carried: SavedHookState,
    pub spans: Vec<Span>,
    /// The step under way, and where its part of the log starts.
    pub step: Option<Step>,
    pub log_mark: u64,
}

impl<'a> Sequence<'a> {
    pub fn new(
        run: &'a Run<'a>,
        mut context: StepContext<'a>,
        work: &'a Work,
        demand: Demand,
    ) -> Result<Self> {
        let (settings, package) = (&run.shared.tree.settings, context.package);
        let plain = (context.env.clone(), context.vars.clone());
        let mut carried = SavedHookState::load(settings, &package.name);
        if carried != SavedHookState::default() {
            carried.at_failure = None;
            carried.after.retain(|step, _| {
                !work.fresh && work.steps.first().is_some_and(|first| *step < first)
            });
            carried.save(settings, &package.name)?;
            carried.latest().inspect(|delta| {
                delta.apply(&mut context.env, &mut context.vars, &mut context.cwd)
            });
        }
        let (stamps, hooks, log_mark) = (
            run.shared.checker.stamps(context.id),
            package.hooks.found.clone(),
            context.log.mark(),
        );
        Ok(Self {
            run,
            context,
            work,
            demand,
            stamps,
            hooks,
            shell: None,
            plain,
            carried,
            spans: Vec::new(),
            step: None,
            log_mark,
        })
    }

    /// A vars file that runs commands may define hooks that its text does not show, so its shell is asked.
    pub fn discover_hooks(&mut self) -> Result<()> {
        let hooks = &self.context.package.hooks;
        if hooks.code.is_group_recipe && hooks.code.outline.runs_commands {
            let generic = |hook: Hook| {
                self.hooks
                    .get(&hook)
                    .filter(|name| **name == format!("pkg_{}", hook.suffix()))
                    .cloned()
            };
            let candidates: Vec<(Hook, String)> = Hook::every()
                .flat_map(|hook| {
                    hooks
                        .candidates(hook)
                        .chain(generic(hook))
                        .map(move |name| (hook, name))
                })
                .collect();
            let names: Vec<String> = candidates.iter().map(|(_, name)| name.clone()).collect();
            let shell = HookShell::start(&mut self.context, self.run.shell_folder()?, &names)?;
            self.hooks = candidates
                .into_iter()
                .rev()
                .filter(|(_, name)| shell.defined.contains(name))
                .collect();
            self.shell = Some(shell);
        }
        Ok(())
    }

    /// False if the package has no such hook.
    fn call(&mut self, hook: Hook) -> Result<bool> {
        let Some(function) = self.hooks.get(&hook) else {
            return Ok(false);
        };
        let (package, context) = (self.context.package, &mut self.context);
        // A process cannot leave its network namespace, nor be moved into one.
        self.shell
            .take_if(|shell| shell.isolated != context.isolated);
        let shell = match &mut self.shell {
            Some(shell) => shell,
            empty => empty.insert(HookShell::start(context, self.run.shell_folder()?, &[])?),
        };
        let restart = match (self.demand, &self.work.reason) {
            (Demand::Steps(steps), _) => steps.to_string(),
            (_, Reason::NotBuilt | Reason::Resumes(_)) => String::new(),
            _ if self.work.fresh => "ALL".into(),
            _ => self.work.steps.to_string(),
        };
        let arguments = [package.group.as_str(), &package.name, &restart];
        let is_of_2021 = hook == Hook::All
            && context.is_literal()
            && context.shared.tree.root.join("subr").is_dir();
        shell.call(
            context,
            function,
            &arguments[if is_of_2021 { 2 } else { 0 }..],
        )?;
        context.failed_command = None;
        Ok(true)
    }

    fn timed(&mut self, step: Step, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        stop::checkpoint()?;
        let (start, log) = (time::now(), self.context.log);
        self.run.shared.reporter.send(&Event::Step {
            package: &self.context.package.name,
            step,
        });
        let before = log.mark();
        log.line(format_args!("==> {step}"));
        self.log_mark = log.mark();
        let outcome = work(self);
        self.spans.push(Span {
            step,
            start,
            seconds: time::now() - start,
        });
        if self.context.shows(Tag::Build) {
            log_file::copy_from(log.path(), before, |bytes| console::out(bytes));
        }
        outcome
    }

    fn one(&mut self, step: Step) -> Result<()> {
        self.call(Hook::Pre(step))?;
        if !self.call(Hook::Instead(step))? {
            match steps::run(step, &mut self.context) {
                // Many makefiles have no such target. It matters only where old results would be out of date.
                Err(error)
                    if error.is::<CleanFailed>()
                        && !matches!(self.work.reason, Reason::Changed(_)) =>
                {
                    self.context.failed_command = None
                }
                outcome => outcome?,
            }
        }
        self.call(Hook::Post(step))?;
        if step == Step::Build && self.run.shared.tree.request.tests && !self.call(Hook::Check)? {
            steps::check(&mut self.context)?;
        }
        Ok(())
    }

    /// Runs those of the job's steps that are in `part`.
    pub fn steps(&mut self, part: StepSet) -> Result<()> {
        if self.hooks.contains_key(&Hook::All) {
            return if part.contains(Step::Finish) {
                self.replace_all()
            } else {
                Ok(())
            };
        }
        for step in ((self.work.steps | self.work.keep) & part).iter() {
            self.step = Some(step);
            self.context.isolated =
                self.run.shared.options.no_network && step > Step::FetchDownload;
            if step >= Step::InstallRpm {
                self.ensure_record()?;
            }
            if self.work.steps.contains(step) && step != Step::Finish {
                self.timed(step, |sequence| sequence.one(step))?;
                self.carry(step)?;
            }
            self.stamps.set(step.name())?;
        }
        Ok(())
    }

    fn replace_all(&mut self) -> Result<()> {
        self.context.isolated = self.run.shared.options.no_network;
        match self.timed(Step::Build, |sequence| sequence.call(Hook::All).map(drop)) {
            Err(error) if !error.is::<Exited>() => return Err(error),
            _ => {}
        }
        if self.work.steps.contains(Step::Finish) {
            self.ensure_record()?;
            self.stamps.set(Step::Finish.name())?;
        }
        Ok(())
    }

    fn ensure_record(&mut self) -> Result<()> {
        let context = &mut self.context;
        let was_due = context.planned.contains(Step::Install) || self.work.fresh;
        if !context.merged && (was_due || !context.shared.prefix.has(&context.package.name)) {
            steps::record_as_it_stands(context)?;
        }
        context.merged = true;
        Ok(())
    }

    fn delta(&self, env: &Env, cwd: &std::path::Path) -> Delta {
        let moved = cwd != self.plain.1.path(crate::recipe::Var::BUILD_DIR);
        Delta::between(
            (&self.plain.0, &self.plain.1),
            (env, &self.context.vars),
            moved.then(|| cwd.into()),
        )
    }

    /// Keeps what hooks have changed so far, for a later run that resumes after `step`.
    fn carry(&mut self, step: Step) -> Result<()> {
        if self.shell.is_none()
            || !self.context.package.hooks.code.is_group_recipe
            || step >= Step::Clean
        {
            return Ok(());
        }
        let delta = self.delta(&self.context.env, &self.context.cwd);
        if self.carried.latest().unwrap_or(&Delta::default()) == &delta {
            return Ok(());
        }
        self.carried.after.insert(step, delta);
        self.carried
            .save(&self.run.shared.tree.settings, &self.context.package.name)
    }

    /// Keeps the environment of the command that failed, for the package shell, and returns it.
    pub fn note_failure(&mut self) -> Result<Env> {
        let (env, cwd) = match &self.context.failed_command {
            Some(command) => (command.env.clone(), &command.cwd),
            None => (self.context.env.clone(), &self.context.cwd),
        };
        self.carried.at_failure = Some(self.delta(&env, cwd));
        self.carried
            .save(&self.run.shared.tree.settings, &self.context.package.name)
            .map(|()| env)
    }
}
