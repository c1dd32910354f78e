//! `shell`: enters the package shell, after building as far as it needs.

use super::build::build_for_shell;
use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::session::{NetworkFlag, Session};
use crate::maintain::package_shell;
use crate::process::supervisor;
use crate::report::{Reporter, Verbosity};
use crate::state::StatusChecker;
use anyhow::Result;

#[derive(clap::Args)]
pub struct ShellArgs {
    #[arg(add = completion::packages())]
    package: String,

    #[command(flatten)]
    fetching: NetworkFlag,
}

pub fn run(args: ShellArgs, session: &Session) -> Result<Exit> {
    let (tree, prefix) = session.open()?;
    let id = tree.find(&args.package)?;
    let checker = StatusChecker::new(&tree, &prefix);

    if !package_shell::is_ready(&checker, id) {
        log::info!("{}: building up to the step `build` first", args.package);

        // A step that fails is no obstacle: looking into it is what the shell is for.
        let exit = build_for_shell(session, &args.package, args.fetching)?;
        if exit == Exit::Interrupted {
            return Ok(exit);
        }
        if !package_shell::has_started(&checker, id) {
            return Ok(match exit {
                Exit::Done => Exit::Failed,
                failure => failure,
            });
        }
    }

    let verbosity = Verbosity::new(session.globals.verbose, &[])?;
    let reporter = Reporter::new(verbosity, session.invocation(&tree));
    let driver = session.driver_command(&tree)?;

    supervisor::leave_signals_to_child();
    let status = package_shell::enter(&tree, id, &driver, &reporter)?;
    Ok(Exit::failed_if(!status.success()))
}
