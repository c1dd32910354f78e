//! Describes a command, runs it, and turns a bad exit status into an error.

use super::environment::Env;
use super::log_file::LogFile;
use super::sandbox::{Order, Sandbox, which_in};
use super::spawn::{Launch, RunningCommand};
use crate::error::PathContext;
use crate::{fs, shell, stop};
use anyhow::{Result, anyhow};
use duct::Expression;
use nix::sys::signal::Signal;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::sync::Arc;

/// A program with everything that it is started with.
#[derive(Clone, Debug)]
pub struct Command {
    /// A name to look up on the `PATH` of `env`, or a path from `cwd`.
    pub program: String,
    pub args: Vec<String>,
    pub env: Env,
    pub cwd: PathBuf,
    /// The file that it reads. Without a file, its input is empty.
    pub stdin: Option<PathBuf>,
    /// Its sandbox. Without a sandbox, it sees the machine as crossmill does.
    pub sandbox: Option<Arc<Sandbox>>,
}

impl Command {
    pub fn new(program: impl Into<String>, env: &Env, cwd: &Path) -> Self {
        Self {
            program: program.into(),
            args: Vec::new(),
            env: env.clone(),
            cwd: cwd.into(),
            stdin: None,
            sandbox: None,
        }
    }

    pub fn arg(mut self, arg: impl Into<String>) -> Self {
        self.args.push(arg.into());
        self
    }

    pub fn args<S: Into<String>>(mut self, args: impl IntoIterator<Item = S>) -> Self {
        self.args.extend(args.into_iter().map(Into::into));
        self
    }

    pub fn path_arg(self, path: &Path) -> Self {
        self.arg(path.to_string_lossy())
    }

    /// Sets a variable, unless the value is empty.
    pub fn env(mut self, name: &str, value: impl Into<String>) -> Self {
        let value = value.into();
        if !value.is_empty() {
            self.env.insert(name.into(), value);
        }
        self
    }

    /// Runs to the end with all output in `log`. Any status but 0 is a [`CommandFailed`].
    pub fn run(&self, log: &LogFile) -> Result<()> {
        let words = std::iter::once(&self.program).chain(&self.args);
        log.line(format_args!("+ {}", shell::join(words)));

        let output = log.handle()?;
        let status = match &self.sandbox {
            Some(sandbox) => self.run_in(sandbox, &output)?,
            None => self.run_here(&output)?,
        };
        self.check(status)
    }

    /// Runs to the end and returns what the command printed. Its errors go to `log`.
    pub fn read(&self, log: &LogFile) -> Result<Vec<u8>> {
        // Use a file and not a pipe, which a background process could hold open for ever.
        let mut output = tempfile::tempfile()?;
        let errors = log.handle()?;

        let running = self.start(|command| {
            let command = command.stdout_file(output.try_clone()?);
            Ok(command.stderr_file(errors.try_clone()?))
        })?;
        self.check(running.handle.wait()?.status)?;

        let mut bytes = Vec::new();
        output.rewind()?;
        output.read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// Starts the command. `redirect` says where its output goes, and may be called again if the
    /// start must be retried.
    pub fn start(
        &self,
        redirect: impl Fn(Expression) -> io::Result<Expression>,
    ) -> Result<RunningCommand> {
        self.start_with_stdin(|command| match &self.stdin {
            Some(path) => redirect(command.stdin_path(path)),
            None => redirect(command.stdin_null()),
        })
    }

    /// As [`Self::start`], but `redirect` also says where the input comes from.
    pub fn start_with_stdin(
        &self,
        redirect: impl Fn(Expression) -> io::Result<Expression>,
    ) -> Result<RunningCommand> {
        stop::checkpoint()?;

        let path = self.program_path()?;
        let mut launch = Launch::new(&self.program, &path, &self.args, &self.env, &self.cwd);
        launch.sandbox = self.sandbox.as_ref().map(|it| it.entrance.clone());
        launch.start(redirect)
    }

    fn run_here(&self, output: &File) -> Result<ExitStatus> {
        let running =
            self.start(|command| Ok(command.stderr_to_stdout().stdout_file(output.try_clone()?)))?;
        Ok(running.handle.wait()?.status)
    }

    fn run_in(&self, sandbox: &Sandbox, output: &File) -> Result<ExitStatus> {
        stop::checkpoint()?;

        let input_path = self.stdin.as_deref().unwrap_or("/dev/null".as_ref());
        let input = File::open(input_path).at("read", input_path)?;
        let order = Order {
            name: self.program.clone(),
            path: self.program_path()?,
            args: self.args.clone(),
            env: self.env.clone(),
            cwd: self.cwd.clone(),
        };
        sandbox.run(&order, &input, output)
    }

    fn program_path(&self) -> Result<PathBuf> {
        if self.program.contains('/') {
            return Ok(self.cwd.join(&self.program));
        }
        which_in(&self.program, &self.env, self.sandbox.as_ref())
            .ok_or_else(|| anyhow!("`{}` is not installed or not on PATH", self.program))
    }

    /// Turns a bad status into an error. A stop request is reported first, since a command that
    /// crossmill stopped has not failed.
    fn check(&self, status: ExitStatus) -> Result<()> {
        stop::checkpoint()?;
        if status.success() {
            return Ok(());
        }

        let program = fs::file_name(self.program.as_ref());
        Err(CommandFailed { program, status }.into())
    }
}

/// A command ended with a status other than 0.
#[derive(Debug, thiserror::Error)]
#[error("`{program}` failed ({})", describe(*status))]
pub struct CommandFailed {
    pub program: String,
    pub status: ExitStatus,
}

/// "exit 2" or "killed by SIGKILL".
pub fn describe(status: ExitStatus) -> String {
    if let Some(code) = status.code() {
        return format!("exit {code}");
    }
    match status.signal().map(Signal::try_from) {
        Some(Ok(signal)) => format!("killed by {signal}"),
        _ => status.to_string(),
    }
}
