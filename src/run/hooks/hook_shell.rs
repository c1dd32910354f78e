//! The one shell that runs all of a package's hooks.
//!
//! It shares its variables, environment and directory with the built-in steps: each of its
//! messages carries them to the driver.

use super::callbacks;
use super::channel::{ShellListener, ShellPacket, WaitingShell};
use super::message::HookMessage;
use super::script::{self, ShellSetup};
use super::shell_variables::VariableListings;
use crate::process::sandbox::Sandbox;
use crate::process::{Command, CommandFailed, RunningCommand};
use crate::recipe::is_shells_own;
use crate::run::context::HookShellsDir;
use crate::state::hook_state::ChangedTexts;
use crate::steps::StepContext;
use crate::{fs, shell, stop};
use anyhow::{Result, bail};
use std::path::Path;
use std::process::ExitStatus;
use std::sync::Arc;
use std::time::Duration;

/// How long a hook's own EXIT trap may take.
const EXIT_TIMEOUT: Duration = Duration::from_secs(10);

/// The reply that lets a shell go on.
const DO_NOTHING: &str = ":";

/// A running hook shell. It ends when this is dropped.
pub struct HookShell {
    child: RunningCommand,
    listener: ShellListener,
    /// The shell, while it waits for the next hook.
    idle: Option<WaitingShell>,
    sandbox: Option<Arc<Sandbox>>,
    pub listings: VariableListings,
    /// Those of the functions asked about that exist.
    defined: Vec<String>,
}

/// A hook ended its shell with `exit 0`.
#[derive(Debug, thiserror::Error)]
#[error("the hook `{0}` ended its shell with `exit`; a step's hook must `return`")]
pub struct HookExited(String);

impl HookShell {
    /// Returns once the shell is set up. It then knows which of `functions_to_find` exist.
    pub fn start(
        context: &mut StepContext,
        dir: &HookShellsDir,
        variables: &ChangedTexts,
        functions_to_find: &[String],
    ) -> Result<Self> {
        let socket = dir.socket(context.id);
        let listener = ShellListener::bind(&socket)?;

        let listings = VariableListings {
            after_set_up: dir.variable_listing(context.package, "first"),
            after_last_hook: dir.variable_listing(context.package, "last"),
        };
        let setup = ShellSetup {
            dir,
            socket: &socket,
            listings: &listings,
            variables,
            functions_to_find,
        };
        let script_path = dir.package_script(context.package);
        fs::write(&script_path, script::set_up(context, &setup)?)?;

        let mut shell = Self {
            child: spawn(context, &script_path)?,
            listener,
            idle: None,
            sandbox: context.sandbox.clone(),
            listings,
            defined: Vec::new(),
        };
        shell.serve(context, "its set-up")?;
        Ok(shell)
    }

    pub fn runs_in(&self, sandbox: Option<&Arc<Sandbox>>) -> bool {
        self.sandbox.as_ref().map(Arc::as_ptr) == sandbox.map(Arc::as_ptr)
    }

    pub fn defines(&self, function: &str) -> bool {
        self.defined.iter().any(|name| name == function)
    }

    /// Runs a hook to its end.
    pub fn call(
        &mut self,
        context: &mut StepContext,
        function: &str,
        arguments: &[&str],
    ) -> Result<()> {
        let Some(shell) = self.idle.take() else {
            bail!("the hook shell has ended")
        };
        context.log.line(format_args!("+ {function}"));

        let _client = context.shared.jobserver.client();
        shell.reply(&script::call_hook(context, function, arguments));
        let result = self.serve(context, function);

        if result.is_err() && context.failed_command.is_none() {
            context.failed_command = Some(Command::new(function, &context.env, &context.cwd));
        }
        result
    }

    /// Answers the shell's messages until `function` has returned, or the shell has ended.
    fn serve(&mut self, context: &mut StepContext, function: &str) -> Result<()> {
        loop {
            let Some((packet, shell)) = self.listener.receive()? else {
                self.check_alive(function)?;
                continue;
            };

            let words = take_over_state(context, packet);
            let cwd_before = context.cwd.clone();
            match HookMessage::parse(&words) {
                Ok(HookMessage::Ready(status)) => {
                    self.idle = Some(shell);
                    return check_status(function, status);
                }
                Ok(HookMessage::Exiting) => shell.reply(DO_NOTHING),
                Ok(HookMessage::Defined(functions)) => {
                    self.defined = functions;
                    shell.reply(DO_NOTHING);
                }
                Ok(HookMessage::Call(callback)) => {
                    let result = callbacks::answer(context, callback);
                    return_to_hook(shell, context, &cwd_before, result);
                }
                Err(error) => return_to_hook(shell, context, &cwd_before, Err(error)),
            }
        }
    }

    fn check_alive(&self, function: &str) -> Result<()> {
        let Some(output) = self.child.handle.try_wait()? else {
            return Ok(());
        };
        check_status(function, output.status)?;
        Err(HookExited(function.into()).into())
    }
}

impl Drop for HookShell {
    /// Lets a hook's own EXIT trap run.
    fn drop(&mut self) {
        if let Some(shell) = self.idle.take() {
            shell.reply("__cm_call() { :; }\nexit 0");
            let _ = self.child.handle.wait_timeout(EXIT_TIMEOUT);
        }
    }
}

fn spawn(context: &StepContext, script: &Path) -> Result<RunningCommand> {
    let code = &context.package.hooks.code;
    let program = if code.needs_bash { "bash" } else { "/bin/sh" };
    // This becomes `$0`, which the shell puts before its error messages.
    let recipe_file = code.files.last().unwrap_or(&context.package.file);

    let command = context
        .command_in(program, &context.shared.tree.root)
        .args(["-c", "eval \"$(command -p cat \"$1\")\"", recipe_file])
        .path_arg(script);
    let log = context.log.handle()?;
    command.start(|shell| Ok(shell.stderr_to_stdout().stdout_file(log.try_clone()?)))
}

/// A hook that ends while the build is being stopped counts as stopped, whatever its status.
fn check_status(function: &str, status: ExitStatus) -> Result<()> {
    stop::checkpoint()?;
    if status.success() {
        return Ok(());
    }
    let program = function.into();
    Err(CommandFailed { program, status }.into())
}

/// Copies the shell's environment, variables and directory into `context`. Returns the words of
/// the message itself, which `__cm_send` puts last.
fn take_over_state(context: &mut StepContext, packet: ShellPacket) -> Vec<String> {
    let mut words = packet.words.into_iter();

    context.env = packet.env;
    context
        .env
        .retain(|name, _| !is_shells_own(name) && name != "LD_LIBRARY_PATH");
    let library_path = words.next().unwrap_or_default();
    if !library_path.is_empty() {
        context.env.insert("LD_LIBRARY_PATH".into(), library_path);
    }

    context.vars.update(&mut words);
    if let Some(cwd) = packet.cwd {
        context.cwd = cwd;
    }
    words.collect()
}

/// Ends a hook's call to the driver. The shell follows a step that has changed the directory.
fn return_to_hook(
    shell: WaitingShell,
    context: &StepContext,
    cwd_before: &Path,
    result: Result<()>,
) {
    let mut reply = String::new();
    if context.cwd != cwd_before {
        reply += &format!("cd {}\n", shell::quote_path(&context.cwd));
    }

    match result {
        Ok(()) => reply += "return 0",
        Err(error) => {
            context.log.line(format_args!("error: {error:#}"));
            reply += "return 1";
        }
    }
    shell.reply(&reply);
}
