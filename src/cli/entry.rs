//! The way from a command line to an exit status.

use super::arguments::Cli;
use super::exit::Exit;
use super::session::Session;
use super::{completion, pre_pass};
use crate::error::UsageError;
use crate::isolate::tasks;
use crate::maintain::package_shell::{old_version, outside};
use crate::process::{job_client, open_files, sandbox, substitute, supervisor};
use crate::report::console::{self, Colour};
use crate::run::{CALL_COMMAND, call_driver};
use crate::stop::Stopped;
use anyhow::Result;
use clap::{CommandFactory, FromArgMatches};
use clap_complete::CompleteEnv;
use nix::sys::stat::{Mode, umask};
use std::ffi::OsString;
use std::process::ExitCode;

/// The file mode mask of every command, so that results do not depend on the caller's mask.
const UMASK: Mode = Mode::from_bits_truncate(0o022);

/// Runs a command line, the program's name first, as the `crossmill` program does.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let exit = match run(arguments.into_iter().collect()) {
        Ok(exit) => exit,
        Err(error) => report_error(&error),
    };
    exit.into()
}

/// Runs an internal command, with which hooks and steps call the program, or else a user's command.
fn run(arguments: Vec<OsString>) -> Result<Exit> {
    let first_word = arguments.get(1).and_then(|word| word.to_str());
    match first_word {
        Some(CALL_COMMAND) => {
            console::out(call_driver(&arguments[2..])?);
            Ok(Exit::Done)
        }
        Some(substitute::COMMAND) => match substitute::exec(&arguments[2..])? {},
        Some(sandbox::COMMAND) => sandbox::serve().map(|()| Exit::Done),
        Some(tasks::COMMAND) => {
            console::out(tasks::run()?);
            Ok(Exit::Done)
        }
        Some(outside::COMMAND) => match outside::ask(&arguments[2..])? {},
        Some(old_version::COMMAND) => match old_version::run(&arguments[2..])? {},
        Some(job_client::COMMAND) => match job_client::run(&arguments[2..])? {},
        _ => run_user_command(arguments),
    }
}

fn run_user_command(arguments: Vec<OsString>) -> Result<Exit> {
    // If a shell asks for completions, this answers it and ends the process.
    CompleteEnv::with_factory(Cli::command)
        .var(completion::VARIABLE)
        .complete();

    console::start_logger();
    umask(UMASK);
    open_files::raise_limit();

    let mut definition = Cli::command();
    let line = pre_pass::prepare(arguments, &definition)?;
    let matches = match definition.try_get_matches_from_mut(&line.arguments) {
        Ok(matches) => matches,
        Err(error) => return Ok(report_clap_error(&error)),
    };
    let cli = Cli::from_arg_matches(&matches)?;
    let names = completion::names_in(&definition, &matches);

    supervisor::catch_signals()?;
    let session = Session::new(cli.globals, line.overrides, names);
    cli.command.run(session, Cli::command)
}

/// Prints a usage error, or the text of `--help` or `--version`, which clap returns as an error.
fn report_clap_error(error: &clap::Error) -> Exit {
    // If the message cannot be printed, neither can a complaint about that.
    let _ = error.print();

    if error.use_stderr() {
        Exit::Usage
    } else {
        Exit::Done
    }
}

fn report_error(error: &anyhow::Error) -> Exit {
    if error.is::<Stopped>() || supervisor::signalled() {
        return Exit::Interrupted;
    }

    let label = console::paint(Colour::Red, "error:");
    console::say(format_args!("{label} {error:#}"));

    if error.is::<UsageError>() {
        Exit::Usage
    } else {
        Exit::Failed
    }
}
