//! Arguments in, exit status out. Each family of commands has a file of its own.

mod about;
mod build;
mod completion;
mod maintain;
mod prefix;
mod prefix_checks;
mod query;
mod session;
mod sharing;
mod words;
mod workbench;

use crate::error::UsageError;
use crate::process::{no_network, supervisor};
use crate::report::console;
use crate::stop::Stopped;
use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};
use session::{Globals, Session};
use std::ffi::OsString;
use std::process::ExitCode;

/// Builds a tree of shell recipes into a prefix, for the host or a cross target.
///
/// Every command takes NAME=value, which overrides a build or package variable.
#[derive(Parser)]
#[command(name = "crossmill", version, args_override_self = true, max_term_width = 110, after_help = include_str!("examples.txt"))]
struct Cli {
    #[command(flatten)]
    globals: Globals,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Build(Box<build::Command>),
    #[command(flatten)]
    Query(query::Command),
    #[command(flatten)]
    Workbench(workbench::Command),
    #[command(flatten)]
    Prefix(prefix::Command),
    #[command(flatten)]
    PrefixChecks(prefix_checks::Command),
    #[command(flatten)]
    Maintain(maintain::Command),
    #[command(flatten)]
    Sharing(sharing::Command),
    #[command(flatten)]
    About(about::Command),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exit {
    Done = 0,
    Failed = 1,
    Usage = 2,
    Interrupted = 130,
}

impl Exit {
    fn unless(failed: bool) -> Self {
        if failed { Self::Failed } else { Self::Done }
    }
}

/// For every command that answers a question.
#[derive(clap::Args, Clone, Copy)]
struct Output {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Output {
    fn print<T: serde::Serialize>(self, value: &T, text: impl FnOnce(&T) -> String) -> Result<()> {
        console::out(if self.json {
            serde_json::to_string_pretty(value)? + "\n"
        } else {
            text(value)
        });
        Ok(())
    }

    /// One line for each item.
    fn print_each<T: serde::Serialize>(
        self,
        items: Vec<T>,
        line: impl Fn(&T) -> String,
    ) -> Result<()> {
        self.print(&items, |items| {
            items.iter().map(|item| line(item) + "\n").collect()
        })
    }
}

/// Runs a command line, the program's name first, as the `crossmill` program does.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let arguments: Vec<OsString> = arguments.into_iter().collect();
    let outcome = match arguments.get(1).and_then(|word| word.to_str()) {
        Some(crate::run::CALL_COMMAND) => crate::run::call_driver(&arguments[2..])
            .map(console::out)
            .map(|()| Exit::Done),
        Some(no_network::COMMAND) => no_network::exec(&arguments[2..]).map(|never| match never {}),
        _ => run(arguments),
    };
    let exit = outcome.unwrap_or_else(|error| {
        if error.is::<Stopped>() || supervisor::signalled() {
            return Exit::Interrupted;
        }
        console::say(format_args!(
            "{} {error:#}",
            console::paint(console::Colour::Red, "error:")
        ));
        if error.is::<UsageError>() {
            Exit::Usage
        } else {
            Exit::Failed
        }
    });
    ExitCode::from(exit as u8)
}

fn run(arguments: Vec<OsString>) -> Result<Exit> {
    clap_complete::CompleteEnv::with_factory(Cli::command)
        .var(completion::VARIABLE)
        .complete();
    console::start_logger();
    nix::sys::stat::umask(nix::sys::stat::Mode::from_bits_truncate(0o022));
    let words = words::sort(arguments)?;
    let cli = match Cli::try_parse_from(&words.arguments) {
        Ok(cli) => cli,
        Err(error) => {
            let _ = error.print();
            return Ok(if error.use_stderr() {
                Exit::Usage
            } else {
                Exit::Done
            });
        }
    };
    supervisor::catch_signals()?;
    let session = Session::new(cli.globals, words.overrides);
    match cli.command {
        Command::Build(command) => command.run(&session),
        Command::Query(command) => command.run(&session.with_pkgtool_vars()?),
        Command::Workbench(command) => command.run(&session.with_pkgtool_vars()?),
        Command::Prefix(command) => command.run(&session),
        Command::PrefixChecks(command) => command.run(&session),
        Command::Maintain(command) => command.run(&session),
        Command::Sharing(command) => command.run(&session),
        Command::About(command) => command.run(),
    }
}
