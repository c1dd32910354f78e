//! `update-patches`: writes the edits in a package's source to its local patch.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::session::Session;
use crate::maintain::local_patch;
use crate::source::Fetcher;
use crate::source::http::NetworkMode;
use crate::text;
use anyhow::{Context, Result};

#[derive(clap::Args)]
pub struct UpdatePatchesArgs {
    #[arg(add = completion::packages())]
    package: String,
}

pub fn run(args: UpdatePatchesArgs, session: &Session) -> Result<Exit> {
    let (tree, _) = session.open()?;
    let name = args.package;
    let package = &tree[tree.find(&name)?];

    // The source must be the very one that was unpacked, so no repository is updated.
    let fetcher = Fetcher::new(&tree, NetworkMode::Offline)?;
    let patched_files = local_patch::update(&tree, package, &fetcher).context(name.clone())?;

    if patched_files.is_empty() {
        log::info!("{name}: the source has no edits, so there is no local patch");
    } else {
        let patch = tree.local_patch(package);
        let files = text::some_of(patched_files.iter().map(|file| file.display()));
        log::info!("{name}: {} changes {files}", patch.display());
    }
    Ok(Exit::Done)
}
