//! `env`: prints the variables with which the user's own code builds against the prefix.

use crate::cli::exit::Exit;
use crate::cli::output::Output;
use crate::cli::session::Session;
use crate::toolchain::Sdk;
use anyhow::Result;

#[derive(clap::Args)]
pub struct EnvArgs {
    #[command(flatten)]
    output: Output,
}

pub fn run(args: EnvArgs, session: &Session) -> Result<Exit> {
    let (tree, _) = session.open()?;
    let was_built = tree.settings.work_dir.is_dir() || tree.settings.store.records_dir().is_dir();

    let environment = Sdk::of(&tree).environment()?;
    if !was_built {
        log::warn!("nothing is built in {}", tree.settings.prefix.display());
    }

    let variables = environment.to_variables(&session.env);
    args.output
        .print(&variables, |_| environment.to_shell_code())?;
    Ok(Exit::Done)
}
