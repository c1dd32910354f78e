//! The one shell that runs all of a package's hooks, and shares variables, environment and directory with the
//! built-in steps.

use super::callbacks;
use super::channel::{CALL_COMMAND, Caller, Listener, Message};
use crate::process::{Child, Command, CommandFailed};
use crate::recipe::{Step, StepSet, is_shells_own};
use crate::report::Tag;
use crate::source::http::NetworkMode;
use crate::steps::StepContext;
use crate::stop;
use crate::{fs, shell};
use anyhow::{Result, bail};
use std::fmt::Write;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::ExitStatus;
use std::time::Duration;

pub struct HookShell {
    child: Child,
    listener: Listener,
    /// The shell, while it waits for its next order.
    idle: Option<Caller>,
    pub isolated: bool,
    /// Those of the functions asked about that exist.
    pub defined: Vec<String>,
}

/// A hook ended its shell with `exit 0`.
#[derive(Debug, thiserror::Error)]
#[error("the hook `{0}` ended its shell with `exit`; a step's hook must `return`")]
pub struct Exited(String);

fn script(context: &StepContext, folder: &Path, socket: &Path, asked: &[String]) -> Result<String> {
    let (tree, code) = (context.shared.tree, &context.package.hooks.code);
    let mut out = String::from(include_str!("hook_shell.sh"));
    let values: String = context
        .vars
        .names()
        .map(|name| format!(" \"${{PKG_{name}-}}\""))
        .collect();
    // A hook's LD_LIBRARY_PATH is meant for the package's programs, and must not reach the driver's loader.
    let _ = writeln!(
        out,
        "__cm_send() {{\nset -- \"${{LD_LIBRARY_PATH-}}\"{values} \"$@\"\nLD_LIBRARY_PATH={} {} {CALL_COMMAND} {} \"$@\"\n}}",
        shell::quote(
            tree.request
                .caller_env
                .get("LD_LIBRARY_PATH")
                .map_or("", String::as_str)
        ),
        shell::quote(&crate::process::own_path()?),
        shell::quote_path(socket)
    );
    for step in StepSet::ALL.without(Step::Finish).iter() {
        let _ = writeln!(out, "pkg_{step}() {{ __cm_call step {step}; }}");
    }
    let flag = |on: bool| if on { "1" } else { "" }.to_owned();
    let facts = [
        ("__cm_quiet", flag(true)),
        ("__cm_cross", flag(tree.is_foreign_code(context.package))),
        ("__cm_log_files", flag(context.shows(Tag::Fileops))),
        (
            "__cm_offline",
            flag(context.shared.fetcher.network.mode == NetworkMode::Offline),
        ),
        ("__cm_makeflags", context.shared.jobserver.makeflags()),
        (
            "__cm_store",
            tree.settings.store.root().display().to_string(),
        ),
    ];
    facts
        .iter()
        .chain(&context.package.extras.shell_variables)
        .for_each(|(name, value)| shell::assign(&mut out, name, value));
    if code.is_group_recipe {
        let _ = writeln!(
            out,
            "\\. {} >/dev/null",
            shell::quote_path(&folder.join("tree.sh"))
        );
    }
    shell::assign(&mut out, "PKG_NAME", &context.package.name);
    out += &code.setup;
    out += "\nset -fu\n";
    context
        .env
        .iter()
        .for_each(|(name, value)| shell::export(&mut out, name, value));
    for name in context.vars.names() {
        match context.vars.named(name) {
            Some(value) => shell::assign(&mut out, &format!("PKG_{name}"), value),
            None if context.is_literal() => {}
            None => shell::assign(&mut out, &format!("PKG_{name}"), ""),
        }
    }
    shell::assign(
        &mut out,
        "PKG_BUILD_STEPS",
        &context.package.steps.to_string().replace(',', " "),
    );
    if !asked.is_empty() {
        let _ = writeln!(out, "__cm_defined {}", shell::join(asked));
    }
    // Hooks of 2021 report their progress on descriptor 3.
    let _ = writeln!(
        out,
        "exec 3>&1\n__cm_begin\nset +e -fu\ncd {}\n__cm_serve",
        shell::quote_path(&context.cwd)
    );
    Ok(out)
}

impl HookShell {
    /// `folder` holds `tree.sh`, and takes the shell's own files.
    pub fn start(context: &mut StepContext, folder: &Path, asked: &[String]) -> Result<Self> {
        let (socket, path) = (
            folder.join(format!("{}.socket", context.id)),
            folder.join(format!("{}.sh", context.package.name)),
        );
        let listener = Listener::bind(&socket)?;
        fs::write(&path, script(context, folder, &socket, asked)?)?;
        let program = if context.package.hooks.code.needs_bash {
            "bash"
        } else {
            "/bin/sh"
        };
        // The shell puts `$0` before its complaints.
        let name = context
            .package
            .hooks
            .code
            .files
            .last()
            .unwrap_or(&context.package.file);
        let command = context
            .command_in(program, &context.shared.tree.root)
            .args(["-c", "eval \"$(command -p cat \"$1\")\"", name])
            .path_arg(&path);
        let log = context.log.handle()?;
        let child =
            command.start(|shell| Ok(shell.stderr_to_stdout().stdout_file(log.try_clone()?)))?;
        let mut shell = Self {
            child,
            listener,
            idle: None,
            isolated: context.isolated,
            defined: Vec::new(),
        };
        shell.serve(context, "its set-up")?;
        Ok(shell)
    }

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
        let trace = if context.shows(Tag::Xtrace) {
            "set -x\n"
        } else {
            ""
        };
        // midipix_build calls hooks inside a test, where `set -e` has no effect.
        let guard = if context.is_literal() { " && :" } else { "" };
        let _client = context.shared.jobserver.client();
        shell.reply(&format!(
            "cd {} 2>/dev/null\n{trace}{function} {}{guard}\n__cm_after_hook\n",
            shell::quote_path(&context.cwd),
            shell::join(arguments)
        ));
        self.serve(context, function).inspect_err(|_| {
            context
                .failed_command
                .get_or_insert_with(|| Command::new(function, &context.env, &context.cwd));
        })
    }

    /// Answers the shell until it is ready for another order.
    fn serve(&mut self, context: &mut StepContext, function: &str) -> Result<()> {
        let failed = |status| {
            Err(CommandFailed {
                program: function.into(),
                status,
            }
            .into())
        };
        loop {
            let Some((message, caller)) = self.listener.receive()? else {
                let Some(status) = self.child.handle.try_wait()?.map(|output| output.status) else {
                    continue;
                };
                stop::checkpoint()?;
                return if status.success() {
                    Err(Exited(function.into()).into())
                } else {
                    failed(status)
                };
            };
            let words = absorb(context, message);
            match words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
                ["ready", status] => {
                    self.idle = Some(caller);
                    stop::checkpoint()?;
                    return if status == "0" {
                        Ok(())
                    } else {
                        failed(ExitStatus::from_raw(status.parse().unwrap_or(1) << 8))
                    };
                }
                ["exiting"] => caller.reply(":"),
                ["defined", ..] => {
                    self.defined = words[1..].into();
                    caller.reply(":");
                }
                ref words => {
                    let before = context.cwd.clone();
                    let outcome = callbacks::answer(context, words)
                        .inspect_err(|error| context.log.line(format_args!("error: {error:#}")));
                    let enter = if context.cwd == before {
                        String::new()
                    } else {
                        format!("cd {}\n", shell::quote_path(&context.cwd))
                    };
                    caller.reply(&format!("{enter}return {}", u8::from(outcome.is_err())));
                }
            }
        }
    }
}

/// Takes over the shell's view of the package. Returns the rest of the message.
fn absorb(
    context: &mut StepContext,
    Message {
        words,
        mut env,
        cwd,
    }: Message,
) -> Vec<String> {
    let mut words = words.into_iter();
    env.retain(|name, _| !is_shells_own(name) && name != "LD_LIBRARY_PATH");
    env.extend(
        words
            .next()
            .filter(|path| !path.is_empty())
            .map(|path| ("LD_LIBRARY_PATH".into(), path)),
    );
    context.env = env;
    context.vars.update(&mut words);
    context.cwd = cwd.unwrap_or_else(|| context.cwd.clone());
    words.collect()
}

impl Drop for HookShell {
    /// Lets a hook's own EXIT trap run.
    fn drop(&mut self) {
        if let Some(shell) = self.idle.take() {
            shell.reply("__cm_call() { :; }\nexit 0");
            let _ = self.child.handle.wait_timeout(Duration::from_secs(10));
        }
    }
}
