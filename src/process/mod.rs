//! Starts commands in process groups of their own, with an exact environment and no terminal.

pub mod jobserver;
pub mod log_file;
mod lost_tokens;
pub mod no_network;
pub mod supervisor;

use crate::process::log_file::LogFile;
use crate::process::supervisor::Group;
use crate::stop;
use crate::{fs, shell};
use anyhow::{Context, Result, anyhow};
use nix::errno::Errno;
use std::collections::BTreeMap;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::sync::LazyLock;
use std::time::Duration;

pub type Env = BTreeMap<String, String>;

/// The environment that crossmill itself was started with.
pub fn caller_env() -> Env {
    std::env::vars_os()
        .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)))
        .collect()
}

/// Where `program` is found on the `PATH` of `env`.
pub fn which(program: &str, env: &Env) -> Option<PathBuf> {
    if program.contains('/') {
        return Some(PathBuf::from(program)).filter(|path| fs::is_executable(path));
    }
    let folders = env
        .get("PATH")
        .map_or("/usr/bin:/bin", String::as_str)
        .split(':');
    folders
        .filter(|f| f.starts_with('/'))
        .map(|f| Path::new(f).join(program))
        .find(|path| fs::is_executable(path))
}

/// A command ended badly.
#[derive(Debug, thiserror::Error)]
#[error("`{program}` failed ({})", describe(*status))]
pub struct CommandFailed {
    pub program: String,
    pub status: ExitStatus,
}

/// "exit 2" or "killed by SIGKILL".
pub fn describe(status: ExitStatus) -> String {
    match (
        status.code(),
        status.signal().map(nix::sys::signal::Signal::try_from),
    ) {
        (Some(code), _) => format!("exit {code}"),
        (None, Some(Ok(signal))) => format!("killed by {signal}"),
        _ => status.to_string(),
    }
}

#[derive(Clone, Debug)]
pub struct Command {
    pub program: String,
    pub args: Vec<String>,
    pub env: Env,
    pub cwd: PathBuf,
    pub stdin: Option<PathBuf>,
    pub no_network: bool,
}

/// A running command. Dropping it ends the command and everything in its process group.
pub struct RunningCommand {
    pub handle: duct::Handle,
    _group: Group,
}

static HAS_TERMINAL: LazyLock<bool> = LazyLock::new(|| std::fs::File::open("/dev/tty").is_ok());

impl Command {
    pub fn new(program: impl Into<String>, env: &Env, cwd: &Path) -> Self {
        let (program, args) = (program.into(), Vec::new());
        Self {
            program,
            args,
            env: env.clone(),
            cwd: cwd.into(),
            stdin: None,
            no_network: false,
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

    /// Runs to the end with all output in `log`; any status but 0 is a [`Failed`].
    pub fn run(&self, log: &LogFile) -> Result<()> {
        let status = self.start_logged(log)?.handle.wait()?.status;
        self.check(status)
    }

    /// As [`Self::run`], but gives up on a command that prints nothing for as long as `patience`.
    pub fn run_while_it_talks(&self, log: &LogFile, patience: Duration) -> Result<()> {
        let child = self.start_logged(log)?;
        loop {
            let before = log.mark();
            match child.handle.wait_timeout(patience)? {
                Some(output) => return self.check(output.status),
                None if log.mark() == before => {
                    anyhow::bail!("stalled: no progress for {} s", patience.as_secs())
                }
                None => {}
            }
        }
    }

    fn start_logged(&self, log: &LogFile) -> Result<RunningCommand> {
        log.line(format_args!(
            "+ {}",
            shell::join([&self.program].into_iter().chain(&self.args))
        ));
        let output = log.handle()?;
        self.start(|command| Ok(command.stderr_to_stdout().stdout_file(output.try_clone()?)))
    }

    /// Runs to the end and returns what the command printed; its errors go to `log`.
    pub fn read(&self, log: &LogFile) -> Result<Vec<u8>> {
        // A file, unlike a pipe, cannot be held open against us by a process left in the background.
        let (mut output, errors) = (tempfile::tempfile()?, log.handle()?);
        let child = self.start(|command| {
            Ok(command
                .stdout_file(output.try_clone()?)
                .stderr_file(errors.try_clone()?))
        })?;
        self.check(child.handle.wait()?.status)?;
        let mut bytes = Vec::new();
        std::io::Seek::rewind(&mut output)?;
        std::io::Read::read_to_end(&mut output, &mut bytes)?;
        Ok(bytes)
    }

    fn check(&self, status: ExitStatus) -> Result<()> {
        stop::checkpoint()?;
        if status.success() {
            Ok(())
        } else {
            Err(CommandFailed {
                program: fs::file_name(self.program.as_ref()),
                status,
            }
            .into())
        }
    }

    /// Starts the command; `redirect` says where its output goes.
    pub fn start(
        &self,
        redirect: impl Fn(duct::Expression) -> std::io::Result<duct::Expression>,
    ) -> Result<RunningCommand> {
        self.start_with_stdin(|command| {
            redirect(match &self.stdin {
                Some(path) => command.stdin_path(path),
                None => command.stdin_null(),
            })
        })
    }

    /// As [`Self::start`], but `redirect` also says where the input comes from.
    pub fn start_with_stdin(
        &self,
        redirect: impl Fn(duct::Expression) -> std::io::Result<duct::Expression>,
    ) -> Result<RunningCommand> {
        stop::checkpoint()?;
        let program = if self.program.contains('/') {
            self.cwd.join(&self.program)
        } else {
            which(&self.program, &self.env)
                .ok_or_else(|| anyhow!("`{}` is not installed or not on PATH", self.program))?
        };
        let mut line: Vec<String> = vec![program.to_string_lossy().into_owned()];
        line.extend(self.args.iter().cloned());
        if self.no_network {
            line.splice(0..0, no_network::launcher()?);
        }
        let mut retries = 0;
        loop {
            match redirect(self.expression(&line))?.start() {
                Ok(handle) => {
                    return Ok(RunningCommand {
                        _group: Group::watch(handle.pids()[0]),
                        handle,
                    });
                }
                // A shell runs a script that has no `#!` line, so recipes rely on it.
                Err(error)
                    if error.raw_os_error() == Some(Errno::ENOEXEC as i32)
                        && line[0] != "/bin/sh" =>
                {
                    line.insert(0, "/bin/sh".into());
                }
                // Another thread's child holds the script we just wrote open until it has started.
                Err(error)
                    if error.raw_os_error() == Some(Errno::ETXTBSY as i32) && retries < 100 =>
                {
                    retries += 1;
                    stop::sleep(Duration::from_millis(5))?;
                }
                Err(error) => {
                    return Err(error).with_context(|| {
                        format!("cannot run {} in {}", self.program, self.cwd.display())
                    });
                }
            }
        }
    }

    fn expression(&self, line: &[String]) -> duct::Expression {
        let command = duct::cmd(&line[0], &line[1..])
            .env("PWD", &self.cwd)
            .full_env(&self.env)
            .dir(&self.cwd);
        // make passes its own name on as $(MAKE): keep it as the recipe wrote it.
        let name = (line.len() == self.args.len() + 1).then(|| self.program.clone());
        command.unchecked().before_spawn(move |command| {
            if let Some(name) = &name {
                command.arg0(name);
            }
            if *HAS_TERMINAL {
                // SAFETY: setsid is async-signal-safe and touches no memory. Without a session of its own, a child
                // that prompts on /dev/tty would be suspended for ever; with one, the prompt fails at once.
                unsafe { command.pre_exec(|| Ok(nix::unistd::setsid().map(drop)?)) };
            } else {
                command.process_group(0);
            }
            Ok(())
        })
    }
}

/// The path of this program, even after it was replaced by a rebuild.
pub fn own_path() -> Result<String> {
    let path = std::env::current_exe().context("cannot find crossmill's own path")?;
    Ok(path
        .to_string_lossy()
        .trim_end_matches(" (deleted)")
        .to_owned())
}

#[deprecated(note = "use `RunningCommand`")]
pub type Child = RunningCommand;
