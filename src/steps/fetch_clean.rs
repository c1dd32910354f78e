//! `fetch_clean`: removes the unpacked source. The download cache is left alone.

use super::context::StepContext;
use super::sources;
use anyhow::Result;

pub fn run(context: &mut StepContext) -> Result<()> {
    context.repositories_are_checked_out = false;

    let sources = sources::list(context)?;
    sources::remove_placed(context, &sources)
}
