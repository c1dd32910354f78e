//! `fetch_extract`: unpacks into the base directory each source that is not there yet.

use super::context::StepContext;
use super::{build_system, sources};
use crate::fs;
use crate::recipe::source::Source;
use crate::recipe::{Step, StepSet, Var};
use anyhow::Result;
use std::path::Path;

pub fn run(context: &mut StepContext) -> Result<()> {
    let (in_place, to_extract): (Vec<Source>, Vec<Source>) = sources::list(context)?
        .into_iter()
        .partition(|source| is_in_place(context, source));

    if !to_extract.is_empty() {
        if !holds_source_dir(context, &in_place) {
            sources::remove_placed(context, &to_extract)?;
        }
        context.source_is_unbuilt = true;
    }

    for source in &to_extract {
        if needs_checking(context, source) {
            sources::ensure_downloaded(context, source)?;
        }
        sources::place_below(context, source, context.vars.base_dir())?;
    }
    fs::mkdirs(&context.vars.path(Var::BUILD_DIR))?;

    let source_dir = context.vars.source_dir();
    let compat = context.package.compat;
    if let Some(script) = compat.source_preparation_script(&source_dir) {
        context.run(context.command(script.to_string_lossy()))?;
    }

    // Locked dependencies are normally fetched by `configure`, after the patches. A job that stops
    // before that step fetches them here.
    if !context.planned.contains(Step::Configure) {
        build_system::fetch_locked_sources(context)?;
    }
    Ok(())
}

/// Whether this job has checked the source out already. A hook's checkout is left unchanged.
fn is_in_place(context: &StepContext, source: &Source) -> bool {
    let hook_has_run = has_download_hook(context) && context.planned.contains(Step::FetchDownload);
    let was_fetched = context.repositories_are_checked_out || hook_has_run;

    was_fetched && sources::is_placed_on_download(context, source)
}

/// Whether the source directory lies in one of these repositories.
fn holds_source_dir(context: &StepContext, repositories: &[Source]) -> bool {
    let subdir = Path::new(context.vars.get(Var::SUBDIR));
    repositories
        .iter()
        .any(|repository| subdir.starts_with(&repository.name))
}

/// Whether the download must be verified again. It may have changed or gone since an earlier run.
fn needs_checking(context: &StepContext, source: &Source) -> bool {
    let package = context.package;
    let fetcher = context.shared.fetcher;

    let is_from_earlier_run = package.steps.contains(Step::FetchDownload)
        && !context.planned.contains(Step::FetchDownload)
        && !has_download_hook(context);
    let is_cached_repository = sources::is_git(source) && fetcher.path(package, source).exists();

    is_from_earlier_run && !is_cached_repository
}

fn has_download_hook(context: &StepContext) -> bool {
    let download = StepSet::of(&[Step::FetchDownload]);
    context.package.hooks.has_hook_in(download)
}
