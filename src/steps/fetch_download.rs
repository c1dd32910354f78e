//! `fetch_download`: gets each source into the download cache, and checks out git repositories.

use super::context::StepContext;
use super::{directories, sources};
use anyhow::Result;

pub fn run(context: &mut StepContext) -> Result<()> {
    let base_dir = context.vars.base_dir();

    for source in sources::list(context)? {
        sources::ensure_downloaded(context, &source)?;

        if sources::is_placed_on_download(context, &source) {
            directories::empty(context, &base_dir.join(&source.name))?;
            sources::place_below(context, &source, base_dir)?;
        }
    }

    context.repositories_are_checked_out = true;
    Ok(())
}
