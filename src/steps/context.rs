//! What a step works with: the things that a whole run shares, and one package's changing state.

use super::Clean;
use crate::prefix::Prefix;
use crate::process::jobserver::Jobserver;
use crate::process::log_file::LogFile;
use crate::process::{Command, Env};
use crate::recipe::{Package, PackageId, StepSet, Tree, Var, Vars};
use crate::report::{Reporter, Tag};
use crate::source::Fetcher;
use crate::state::StatusChecker;
use crate::{fs, shell};
use anyhow::{Context as _, Result};
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, Default)]
pub struct StepOptions {
    pub clean: Vec<Clean>,
    pub rpm: bool,
    pub strict: bool,
    pub no_network: bool,
}

pub struct RunContext<'a> {
    pub tree: &'a Tree,
    pub options: &'a StepOptions,
    pub prefix: &'a Prefix,
    pub checker: &'a StatusChecker<'a>,
    pub fetcher: &'a Fetcher<'a>,
    pub jobserver: &'a Jobserver,
    pub reporter: &'a Reporter,
}

pub struct StepContext<'a> {
    pub shared: &'a RunContext<'a>,
    pub id: PackageId,
    pub package: &'a Package,
    /// Hooks may change these three.
    pub vars: Vars,
    pub env: Env,
    pub cwd: PathBuf,
    pub log: &'a LogFile,
    /// The steps that this job runs.
    pub planned: StepSet,
    pub fingerprint: String,
    /// The user asked for the package.
    pub manual: bool,
    /// Commands run without a network.
    pub isolated: bool,
    /// The source, or the build directory, holds nothing from an earlier build.
    pub source_is_new: bool,
    pub build_dir_is_new: bool,
    pub git_is_placed: bool,
    pub merged: bool,
    pub failed_command: Option<Command>,
}

/// What one job's steps start from.
pub struct StepSetup<'a> {
    pub id: PackageId,
    pub vars: Vars,
    pub env: Env,
    pub log: &'a LogFile,
    /// The steps that the job runs.
    pub planned: StepSet,
    /// The digest of the package's inputs, for its record.
    pub fingerprint: String,
    /// The user asked for the package itself, and not only for one that needs it.
    pub requested_by_user: bool,
}

impl<'a> StepContext<'a> {
    /// The context before the first step: in the build directory, with the network.
    pub fn new(shared: &'a RunContext<'a>, setup: StepSetup<'a>) -> Self {
        Self {
            shared,
            id: setup.id,
            package: &shared.tree[setup.id],
            cwd: setup.vars.path(Var::BUILD_DIR),
            vars: setup.vars,
            env: setup.env,
            log: setup.log,
            planned: setup.planned,
            fingerprint: setup.fingerprint,
            manual: setup.requested_by_user,
            isolated: false,
            source_is_new: false,
            build_dir_is_new: false,
            git_is_placed: false,
            merged: false,
            failed_command: None,
        }
    }

    #[deprecated(note = "ask `package.compat`")]
    pub fn is_literal(&self) -> bool {
        self.shared.tree.is_literal(self.package)
    }

    pub fn command(&self, program: impl Into<String>) -> Command {
        Command {
            no_network: self.isolated,
            ..Command::new(program, &self.env, &self.cwd)
        }
    }

    pub fn command_in(&self, program: impl Into<String>, folder: &Path) -> Command {
        Command {
            cwd: folder.into(),
            ..self.command(program)
        }
    }

    /// The command that a variable holds, which may have arguments of its own.
    pub fn tool(&self, line: &str, var: Var) -> Result<Command> {
        let mut words = line.split_whitespace();
        Ok(self
            .command(
                words
                    .next()
                    .with_context(|| format!("{} is empty", var.name()))?,
            )
            .args(words))
    }

    pub fn run(&mut self, command: Command) -> Result<()> {
        if self.shows(Tag::Xtrace) {
            let own = command
                .env
                .iter()
                .filter(|(name, value)| self.env.get(*name) != Some(value));
            own.for_each(|(name, value)| {
                self.log
                    .line(format_args!("+ export {name}={}", shell::quote(value)))
            });
            self.log
                .line(format_args!("+ cd {}", shell::quote_path(&command.cwd)));
        }
        let _client = self.shared.jobserver.client();
        command
            .run(self.log)
            .inspect_err(|_| self.failed_command = Some(command))
    }

    pub fn shows(&self, tag: Tag) -> bool {
        self.shared.reporter.verbosity.shows(tag)
    }

    pub fn warn(&self, text: impl Into<String>) {
        let text = text.into();
        self.log.line(format_args!("warning: {text}"));
        self.shared.reporter.warn(Some(&self.package.name), text);
    }

    /// Fails unless `path` is ours to delete. A hook may have changed the variable that it came from.
    pub fn guard(&self, action: &str, path: &Path) -> Result<()> {
        if self.shows(Tag::Fileops) {
            self.log.line(format_args!("{action} {}", path.display()));
        }
        let base = self.vars.base_dir();
        fs::ensure_below(base, &self.shared.tree.settings.work_dir)?;
        if fs::resolve(path) == fs::resolve(base) {
            Ok(())
        } else {
            fs::ensure_below(path, base)
        }
    }
}
