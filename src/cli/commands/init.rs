//! `init`: writes the starter tree.

use crate::cli::exit::Exit;
use crate::maintain::starter;
use crate::shell;
use anyhow::Result;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct InitArgs {
    /// The directory to write; it is created if need be
    folder: PathBuf,
}

pub fn run(args: InitArgs) -> Result<Exit> {
    let file_count = starter::write(&args.folder)?;

    let folder = shell::quote_path(&args.folder);
    log::info!("wrote {file_count} files; next: cd {folder} && crossmill build -a host demo");
    Ok(Exit::Done)
}
