//! `remove`: says which packages would go, asks, and removes them.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::session::Session;
use crate::maintain::installed;
use crate::maintain::removal::RemovalPlan;
use crate::report::console;
use crate::run::PrefixLock;
use crate::{stop, text};
use anyhow::{Result, ensure};
use std::sync::mpsc;
use std::time::Duration;
use std::{io, thread};

#[derive(clap::Args)]
pub struct RemoveArgs {
    /// The packages to remove
    #[arg(required_unless_present = "build_only", add = completion::packages())]
    packages: Vec<String>,

    /// Remove the dependencies that were only needed to build or test others
    #[arg(long, alias = "orphans")]
    build_only: bool,

    /// Do not ask for confirmation
    #[arg(short, long)]
    yes: bool,

    /// List the packages that would be removed, and change nothing
    #[arg(short = 'n', long, alias = "dry-run")]
    no_act: bool,

    /// Print each path that is removed
    #[arg(long = "verbose", id = "paths")]
    print_paths: bool,
}

pub fn run(args: RemoveArgs, session: &Session) -> Result<Exit> {
    let (tree, prefix) = session.open_recorded()?;
    let _lock = if args.no_act {
        None
    } else {
        Some(PrefixLock::acquire(&tree, &prefix)?)
    };

    let mut names = installed::find(&tree, &prefix, &args.packages)?;
    if args.build_only {
        names.extend(prefix.build_only()?);
    }

    let plan = RemovalPlan::new(&prefix, &names)?;
    for removal in &plan.packages {
        console::out_line(format_args!("{}: {}", removal.package, removal.reason));
    }
    if args.no_act || plan.packages.is_empty() {
        return Ok(Exit::Done);
    }

    if !args.yes {
        let question = format!("remove {}?", text::count(plan.packages.len(), "package"));
        let has_agreed = confirm(&question)?;
        ensure!(has_agreed, "nothing was removed; --yes skips the question");
    }

    let path_level = if args.print_paths {
        log::Level::Info
    } else {
        session.verbose_level()
    };
    let failed_triggers = plan.execute(&tree, &prefix, path_level)?;
    let removed = plan.packages.iter().map(|removal| &removal.package);
    log::info!(
        "removed {}: {}",
        text::count(plan.packages.len(), "package"),
        text::some_of(removed)
    );

    for failure in &failed_triggers {
        log::error!("{failure}");
    }
    Ok(Exit::failed_if(!failed_triggers.is_empty()))
}

/// Asks a yes-or-no question. A second thread reads the answer, so that a signal ends the wait.
fn confirm(question: &str) -> Result<bool> {
    const POLL_INTERVAL: Duration = Duration::from_millis(50);

    console::say(format_args!("{question} [y/N]"));
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let line = io::stdin().lines().next().and_then(Result::ok);
        sender.send(line.unwrap_or_default())
    });

    loop {
        stop::checkpoint()?;
        if let Ok(line) = receiver.recv_timeout(POLL_INTERVAL) {
            let answer = line.trim().to_lowercase();
            return Ok(answer == "y" || answer == "yes");
        }
    }
}
