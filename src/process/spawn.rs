//! Starts a process in a group of its own, with an exact environment and no terminal.

use super::environment::Env;
use super::sandbox::Entrance;
use super::supervisor::ProcessGroup;
use crate::stop;
use anyhow::{Context, Result};
use duct::Expression;
use nix::errno::Errno;
use nix::unistd::setsid;
use std::fs::File;
use std::io;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

const SHELL: &str = "/bin/sh";
const MAX_BUSY_RETRIES: u32 = 100;
const BUSY_PAUSE: Duration = Duration::from_millis(5);

static HAS_TERMINAL: LazyLock<bool> = LazyLock::new(|| File::open("/dev/tty").is_ok());

/// A running command. Dropping it ends the command and everything in its process group.
pub struct RunningCommand {
    pub handle: duct::Handle,
    _group: ProcessGroup,
}

/// A command whose program has been found, on its way to being started.
pub(super) struct Launch<'a> {
    /// The program as the recipe wrote it.
    name: &'a str,
    /// The path of what is executed, and then its arguments.
    words: Vec<String>,
    /// Whether the program is run through the shell.
    is_wrapped: bool,
    env: &'a Env,
    cwd: &'a Path,
    pub sandbox: Option<Arc<Entrance>>,
}

impl<'a> Launch<'a> {
    pub fn new(name: &'a str, path: &Path, args: &[String], env: &'a Env, cwd: &'a Path) -> Self {
        let mut words = vec![path.to_string_lossy().into_owned()];
        words.extend_from_slice(args);
        Self {
            name,
            words,
            is_wrapped: false,
            env,
            cwd,
            sandbox: None,
        }
    }

    fn run_through_shell(&mut self) {
        self.words.insert(0, SHELL.into());
        self.is_wrapped = true;
    }

    pub fn start(
        self,
        redirect: impl Fn(Expression) -> io::Result<Expression>,
    ) -> Result<RunningCommand> {
        let handle = self.start_unwatched(redirect)?;
        let _group = ProcessGroup::watch(handle.pids()[0]);
        Ok(RunningCommand { handle, _group })
    }

    /// As [`Self::start`], for a command whose process group another process supervises.
    pub fn start_unwatched(
        mut self,
        redirect: impl Fn(Expression) -> io::Result<Expression>,
    ) -> Result<duct::Handle> {
        let mut busy_retries = 0;
        loop {
            let error = match redirect(self.expression())?.start() {
                Ok(handle) => return Ok(handle),
                Err(error) => error,
            };

            match error.raw_os_error().map(Errno::from_raw) {
                // Run a script without a `#!` line through the shell, as a shell would. Recipes
                // rely on that.
                Some(Errno::ENOEXEC) if self.words[0] != SHELL => self.run_through_shell(),
                // Try again: another thread's child holds the newly written script open until that
                // child has started.
                Some(Errno::ETXTBSY) if busy_retries < MAX_BUSY_RETRIES => {
                    busy_retries += 1;
                    stop::sleep(BUSY_PAUSE)?;
                }
                _ => {
                    let message = format!("cannot run {} in {}", self.name, self.cwd.display());
                    return Err(error).context(message);
                }
            }
        }
    }

    fn expression(&self) -> Expression {
        let expression = duct::cmd(&self.words[0], &self.words[1..])
            .env("PWD", self.cwd)
            .full_env(self.env)
            .unchecked();

        let name = self.name.to_owned();
        let is_wrapped = self.is_wrapped;
        let cwd = self.cwd.to_owned();
        let sandbox = self.sandbox.clone();
        expression.before_spawn(move |command| {
            // Keep the name that the recipe wrote, since make passes its own name on as $(MAKE).
            if !is_wrapped {
                command.arg0(&name);
            }
            give_own_process_group(command);

            if let Some(sandbox) = &sandbox {
                return sandbox.confine(command, &cwd);
            }
            command.current_dir(&cwd);
            Ok(())
        })
    }
}

fn give_own_process_group(command: &mut std::process::Command) {
    if !*HAS_TERMINAL {
        command.process_group(0);
        return;
    }

    // Start a new session, so that a prompt on /dev/tty fails at once. Otherwise the child would be
    // suspended for ever.
    let start_session = || {
        setsid()?;
        Ok(())
    };
    // SAFETY: setsid is async-signal-safe and touches no memory.
    unsafe { command.pre_exec(start_session) };
}
