//! `sbom`: prints a bill of materials for the prefix.

use crate::cli::exit::Exit;
use crate::cli::output::print_json;
use crate::cli::session::Session;
use crate::dist::sbom;
use anyhow::Result;

#[derive(clap::Args)]
pub struct SbomArgs {
    /// JSON is its only form
    #[arg(long, hide = true)]
    json: bool,
}

pub fn run(session: &Session) -> Result<Exit> {
    let (tree, prefix) = session.open_recorded()?;

    print_json(&sbom::of_prefix(&tree, &prefix)?)?;
    Ok(Exit::Done)
}
