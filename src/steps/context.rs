//! What a step works with: the things that a whole run shares, and one package's changing state.

use super::options::StepOptions;
use crate::isolate::{CaptureKind, View};
use crate::named::Named;
use crate::prefix::Prefix;
use crate::process::jobserver::Jobserver;
use crate::process::log_file::LogFile;
use crate::process::sandbox::Sandbox;
use crate::process::{Command, Env};
use crate::recipe::{Package, PackageId, StepSet, Tree, Var, Vars};
use crate::report::{Reporter, Tag};
use crate::shell;
use crate::source::Fetcher;
use crate::state::StatusChecker;
use crate::toolchain::Toolchain;
use anyhow::{Result, bail};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// What the steps of all packages in a run share.
pub struct RunContext<'a> {
    pub tree: &'a Tree,
    pub options: &'a StepOptions,
    pub prefix: &'a Prefix,
    pub checker: &'a StatusChecker<'a>,
    pub fetcher: &'a Fetcher<'a>,
    pub jobserver: &'a Jobserver,
    pub reporter: &'a Reporter,
}

/// The initial values of one job's [`StepContext`].
pub struct StepSetup<'a> {
    pub id: PackageId,
    pub vars: Vars,
    pub env: Env,
    pub log: &'a LogFile,
    /// The steps that the job runs.
    pub planned: StepSet,
    /// The digest of the package's inputs, for its record.
    pub fingerprint: String,
    /// The user asked for this package directly, and not only as a dependency.
    pub requested_by_user: bool,
}

/// One package's state, which its steps and hooks hand on to each other.
pub struct StepContext<'a> {
    pub shared: &'a RunContext<'a>,
    pub id: PackageId,
    pub package: &'a Package,
    pub log: &'a LogFile,
    /// The steps that this job runs.
    pub planned: StepSet,
    /// The digest of the package's inputs, for its record.
    pub fingerprint: String,
    /// The user asked for this package directly, and not only as a dependency.
    pub requested_by_user: bool,

    /// The package's variables, as hooks have left them. The recipe's are in `package`.
    pub vars: Vars,
    /// The environment of commands, as hooks have left it.
    pub env: Env,
    /// Where commands run: the build directory, unless a hook has gone elsewhere.
    pub cwd: PathBuf,
    /// The sandbox that commands run in, if any.
    pub sandbox: Option<Arc<Sandbox>>,
    /// The package's view of the prefix, if the build is isolated.
    pub view: Option<Arc<View>>,
    /// A hook runs after `install`, and may change the installed files.
    pub hooks_follow_install: bool,

    /// The base directory held nothing when the job began its steps.
    pub base_dir_began_empty: bool,
    /// The source holds nothing from an earlier build.
    pub source_is_unbuilt: bool,
    /// The build directory holds nothing from an earlier build.
    pub build_dir_is_unbuilt: bool,
    /// `fetch_download` has checked out the package's git repositories in this job.
    pub repositories_are_checked_out: bool,
    /// The prefix has a record of this build.
    pub is_recorded: bool,
    /// The kind of capture that this job has merged in place of the staging directories, if any.
    pub merged_capture: Option<CaptureKind>,
    /// The staged files came from the binary cache.
    pub is_restored: bool,
    /// The last command that failed, whose environment the package shell offers.
    pub failed_command: Option<Command>,
    /// If this is set, commands are collected here and not run.
    pub(super) rehearsed_commands: Option<Vec<Command>>,
}

impl<'a> StepContext<'a> {
    /// The context before the first step: in the build directory, and in no sandbox.
    pub fn new(shared: &'a RunContext<'a>, setup: StepSetup<'a>) -> Self {
        let build_dir = setup.vars.path(Var::BUILD_DIR);
        Self {
            shared,
            id: setup.id,
            package: &shared.tree[setup.id],
            log: setup.log,
            planned: setup.planned,
            fingerprint: setup.fingerprint,
            requested_by_user: setup.requested_by_user,
            vars: setup.vars,
            env: setup.env,
            cwd: build_dir,
            sandbox: None,
            view: None,
            hooks_follow_install: false,
            base_dir_began_empty: false,
            source_is_unbuilt: false,
            build_dir_is_unbuilt: false,
            repositories_are_checked_out: false,
            is_recorded: false,
            merged_capture: None,
            is_restored: false,
            failed_command: None,
            rehearsed_commands: None,
        }
    }

    /// The package's toolchain, as hooks have left it.
    pub fn toolchain(&self) -> Toolchain<'_> {
        let tree = self.shared.tree;
        let mut toolchain = Toolchain::of_package(tree, self.package, &self.vars, &self.env);
        toolchain.sandbox = self.sandbox.as_ref();
        toolchain
    }

    /// A command with the package's environment, in the current directory.
    pub fn command(&self, program: impl Into<String>) -> Command {
        self.command_in(program, &self.cwd)
    }

    /// A command with the package's environment, in `dir`.
    pub fn command_in(&self, program: impl Into<String>, dir: &Path) -> Command {
        let mut command = Command::new(program, &self.env, dir);
        command.sandbox = self.sandbox.clone();
        command
    }

    /// The command for a tool that `line` names, perhaps with arguments. `line` came from `var`.
    pub fn tool(&self, line: &str, var: Var) -> Result<Command> {
        let mut words = line.split_whitespace();
        let Some(program) = words.next() else {
            bail!("{} is empty", var.name());
        };
        Ok(self.command(program).args(words))
    }

    /// Runs a command to its end, with its output in the package's log.
    pub fn run(&mut self, command: Command) -> Result<()> {
        if let Some(commands) = &mut self.rehearsed_commands {
            commands.push(command);
            return Ok(());
        }
        if self.shows(Tag::Xtrace) {
            self.log_environment(&command);
        }

        let _client = self.shared.jobserver.client();
        let outcome = command.run(self.log);
        if outcome.is_err() {
            self.failed_command = Some(command);
        }
        outcome
    }

    /// Logs the command's directory, and how its environment differs from the package's.
    fn log_environment(&self, command: &Command) {
        for (name, value) in &command.env {
            if self.env.get(name) != Some(value) {
                let value = shell::quote(value);
                self.log.line(format_args!("+ export {name}={value}"));
            }
        }

        let dir = shell::quote_path(&command.cwd);
        self.log.line(format_args!("+ cd {dir}"));
    }

    /// Whether the user asked to see messages with this tag.
    pub fn shows(&self, tag: Tag) -> bool {
        self.shared.reporter.verbosity.shows(tag)
    }

    /// Tells the user something about the package, if messages with this tag are shown.
    pub fn note(&self, tag: Tag, text: impl Into<String>) {
        let package = Some(self.package.name.as_str());
        self.shared.reporter.note(tag, package, text.into());
    }

    /// Warns the user about the package, and puts the warning in its log.
    pub fn warn(&self, text: impl Into<String>) {
        let text = text.into();
        self.log.line(format_args!("warning: {text}"));
        self.shared.reporter.warn(Some(&self.package.name), text);
    }
}
