//! `update-patches`: writes the edits in a package's source to one of its patches.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::session::Session;
use crate::maintain::local_patch;
use crate::source::Fetcher;
use crate::source::http::NetworkMode;
use crate::text;
use anyhow::{Context, Result};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct UpdatePatchesArgs {
    /// The package's name
    #[arg(add = completion::packages())]
    package: String,

    /// The patch that takes the edits [default: the one that failed, else the local one]
    #[arg(long, value_name = "FILE")]
    patch: Option<PathBuf>,
}

pub fn run(args: UpdatePatchesArgs, session: &Session) -> Result<Exit> {
    let (tree, prefix) = session.open()?;
    let name = args.package;
    let package = &tree[tree.find(&name)?];

    let fragment = local_patch::update_fragment(&tree, package).context(name.clone())?;
    if let Some(fragment) = &fragment {
        let options = text::some_of(&fragment.options);
        log::info!("{name}: {} sets {options}", fragment.path.display());
    }

    // The source must be the very one that was unpacked, so no repository is updated.
    let fetcher = Fetcher::new(&tree, NetworkMode::Offline)?;
    let updated = local_patch::update(&tree, &prefix, package, args.patch.as_deref(), &fetcher);
    let updated = updated.context(name.clone())?;

    if updated.is_empty() && fragment.is_none() {
        log::info!("{name}: the source has no edits for a patch, so none is changed");
    }
    for patch in updated {
        let path = patch.path.display();
        if patch.files.is_empty() {
            log::info!("{name}: {path} has nothing left to change");
        } else {
            let files = text::some_of(patch.files.iter().map(|file| file.display()));
            log::info!("{name}: {path} changes {files}");
        }
    }
    Ok(Exit::Done)
}
