//! The steps that bring the source into the base directory and patch it.

use super::{RunContext, StepContext, clean};
use crate::fs;
use crate::process::log_file::LogFile;
use crate::recipe::source::{Location, Source, patch_root};
use crate::recipe::{Package, Step, Var, Vars};
use crate::report::Event;
use crate::source::{FetchRequest, patch, place};
use anyhow::{Result, bail, ensure};
use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

fn sources(context: &StepContext) -> Result<Vec<Source>> {
    context.shared.tree.sources(context.package, &context.vars)
}

/// A group recipe's hooks expect its repositories in place after `fetch_download`.
fn is_placed_early(context: &StepContext, source: &Source) -> bool {
    context.package.extras.sources.is_none() && matches!(source.location, Location::Git { .. })
}

fn wipe(context: &StepContext, sources: &[Source]) -> Result<()> {
    let base = context.vars.base_dir();
    for folder in place::directories(sources, &context.vars, base)
        .iter()
        .filter(|folder| fs::lstat(folder).is_some())
    {
        clean::empty(context, folder)?;
        if !context.vars.path(Var::BUILD_DIR).starts_with(folder) {
            fs::remove(folder)?;
        }
    }
    Ok(())
}

pub fn clean(context: &mut StepContext) -> Result<()> {
    context.git_is_placed = false;
    wipe(context, &sources(context)?)
}

/// Gets one source into the download cache, and reports how it goes.
pub fn download(
    shared: &RunContext,
    package: &Package,
    vars: &Vars,
    source: &Source,
    log: &LogFile,
) -> Result<PathBuf> {
    let (name, file, told) = (
        package.name.as_str(),
        source.name.as_str(),
        Cell::new(None::<Instant>),
    );
    let progress = |bytes, total| {
        if told
            .get()
            .is_none_or(|told| told.elapsed() > Duration::from_millis(250))
        {
            told.set(Some(Instant::now()));
            shared.reporter.send(&Event::Download {
                package: name,
                file,
                bytes,
                total,
            });
        }
    };
    let path = shared.fetcher.fetch(
        FetchRequest {
            package,
            vars,
            log,
            progress: &progress,
        },
        source,
    )?;
    if told.get().is_some() {
        shared.reporter.send(&Event::Downloaded {
            package: name,
            file,
        });
    }
    Ok(path)
}

fn put(context: &StepContext, source: &Source, base: &Path) -> Result<()> {
    place::place(
        context.shared.fetcher,
        context.package,
        &context.vars,
        source,
        base,
    )
}

pub fn fetch(context: &mut StepContext) -> Result<()> {
    for source in sources(context)? {
        download(
            context.shared,
            context.package,
            &context.vars,
            &source,
            context.log,
        )?;
        if is_placed_early(context, &source) {
            clean::empty(context, &context.vars.base_dir().join(&source.name))?;
            put(context, &source, context.vars.base_dir())?;
        }
    }
    context.git_is_placed = true;
    Ok(())
}

/// Checks out `[subdir=]URL[@ref]` specs below `folder`, for a hook.
pub fn fetch_git(context: &StepContext, folder: &Path, specs: &[String]) -> Result<()> {
    let mut vars = context.vars.clone();
    vars.set(Var::URL, "");
    vars.set(Var::URLS_GIT, specs.join(" "));
    for source in context.shared.tree.sources(context.package, &vars)? {
        download(context.shared, context.package, &vars, &source, context.log)?;
        fs::ensure_below(
            &folder.join(&source.name),
            &context.shared.tree.settings.work_dir,
        )?;
        fs::empty_dir(&folder.join(&source.name), &context.cwd)?;
        fs::mkdirs(folder)?;
        put(context, &source, folder)?;
    }
    Ok(())
}

pub fn extract(context: &mut StepContext) -> Result<()> {
    let (all, base) = (sources(context)?, context.vars.base_dir().to_owned());
    // A repository that a hook fetched is left as the hook made it.
    let has_hook = context
        .package
        .hooks
        .has_hook_in(crate::recipe::StepSet::of(&[Step::FetchDownload]));
    let is_there = |source: &Source| {
        is_placed_early(context, source)
            && (context.git_is_placed || has_hook && context.planned.contains(Step::FetchDownload))
    };
    let (placed, wanted): (Vec<Source>, Vec<Source>) = all.into_iter().partition(is_there);
    if !wanted.is_empty() {
        let subdir_is_placed = placed
            .iter()
            .any(|source| Path::new(context.vars.get(Var::SUBDIR)).starts_with(&source.name));
        if !subdir_is_placed {
            wipe(context, &wanted)?;
        }
        context.source_is_new = true;
    }
    for source in &wanted {
        // The file may have changed since an earlier run checked it.
        let is_unchecked = !context.planned.contains(Step::FetchDownload)
            && context.package.steps.contains(Step::FetchDownload)
            && !has_hook;
        let is_cached_repository = matches!(source.location, Location::Git { .. })
            && context
                .shared
                .fetcher
                .path(context.package, source)
                .exists();
        if is_unchecked && !is_cached_repository {
            download(
                context.shared,
                context.package,
                &context.vars,
                source,
                context.log,
            )?;
        }
        put(context, source, &base)?;
    }
    fs::mkdirs(&context.vars.path(Var::BUILD_DIR))?;
    match preparer(context) {
        Some(script) => context.run(context.command(script.to_string_lossy())),
        None => Ok(()),
    }
}

/// midipix's own repositories prepare and patch themselves.
fn preparer(context: &StepContext) -> Option<PathBuf> {
    Some(context.vars.source_dir().join("srcprep.sh"))
        .filter(|script| context.is_literal() && fs::is_executable(script))
}

pub fn apply_patches(context: &mut StepContext, step: Step) -> Result<()> {
    if preparer(context).is_some() {
        return Ok(());
    }
    let (folder, strip) = patch_root(&context.vars);
    for path in context
        .shared
        .tree
        .patches(context.package, &context.vars, step)?
    {
        if path.exists() {
            ensure!(
                folder.is_dir(),
                "cannot apply {}: there is no source in {}",
                path.display(),
                folder.display()
            );
            patch::apply(&path, &folder, strip, &context.env, context.log)?;
        } else if context.is_literal() {
            context.warn(format!(
                "PATCHES_EXTRA names {}, which does not exist",
                path.display()
            ));
        } else {
            bail!(
                "PATCHES_EXTRA names {}, which does not exist",
                path.display()
            );
        }
    }
    Ok(())
}
