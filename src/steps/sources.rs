//! What the fetch steps share: listing, downloading, placing and removing a package's sources.

use super::context::{RunContext, StepContext};
use super::directories;
use crate::fingerprint::working_files::{WorkingFiles, is_in_repository};
use crate::process::log_file::LogFile;
use crate::recipe::source::{Location, Source};
use crate::recipe::{Package, Var, Vars};
use crate::report::Event;
use crate::source::{FetchRequest, place};
use crate::state::Branch;
use crate::state::working_copy::WorkingCopy;
use crate::{fs, text};
use anyhow::Result;
use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// The least time between two reports on one download.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(250);

/// The package's sources, by its variables as hooks have left them.
pub(super) fn list(context: &StepContext) -> Result<Vec<Source>> {
    context.shared.tree.sources(context.package, &context.vars)
}

pub(super) fn is_git(source: &Source) -> bool {
    matches!(source.location, Location::Git { .. })
}

/// Whether `fetch_download` puts the source in place, rather than `fetch_extract`. The hooks of a
/// group recipe expect its git repositories to be there after the download.
pub(super) fn is_placed_on_download(context: &StepContext, source: &Source) -> bool {
    !context.package.has_source_list() && is_git(source)
}

/// Gets one source into the download cache, reports the progress, and returns its path there.
pub fn download(
    shared: &RunContext,
    package: &Package,
    vars: &Vars,
    source: &Source,
    log: &LogFile,
) -> Result<PathBuf> {
    let last_report: Cell<Option<Instant>> = Cell::new(None);
    let report_progress = |bytes, total| {
        if let Some(time) = last_report.get()
            && time.elapsed() <= PROGRESS_INTERVAL
        {
            return;
        }
        last_report.set(Some(Instant::now()));
        shared.reporter.send(&Event::Download {
            package: &package.name,
            file: &source.name,
            bytes,
            total,
        });
    };

    let request = FetchRequest {
        package,
        vars,
        log,
        progress: &report_progress,
    };
    let path = shared.fetcher.fetch(request, source)?;

    if last_report.get().is_some() {
        shared.reporter.send(&Event::Downloaded {
            package: &package.name,
            file: &source.name,
        });
    }
    Ok(path)
}

/// As [`download`], for the package whose steps are running.
pub(super) fn ensure_downloaded(context: &StepContext, source: &Source) -> Result<()> {
    let package = context.package;
    download(context.shared, package, &context.vars, source, context.log)?;
    Ok(())
}

/// Unpacks, copies or checks out a downloaded source below `dir`.
pub(super) fn place_below(context: &StepContext, source: &Source, dir: &Path) -> Result<()> {
    if context.vars.is_working_copy(source) {
        return WorkingCopy::read(&context.shared.checker.fingerprinter, context.package)?
            .copy_all();
    }
    warn_of_ignored_files(context, source)?;

    let fetcher = context.shared.fetcher;
    place::place(fetcher, context.package, &context.vars, source, dir)?;

    if let Some(branch) = Branch::of(source)
        && let Some(commit) = fetcher.commit(context.package, source)
    {
        let fingerprinter = &context.shared.checker.fingerprinter;
        fingerprinter.save_commit(context.id, &branch, &commit)?;
    }
    Ok(())
}

/// Warns of the files in a directory source that git ignores. A developer's old objects and
/// programs would be mistaken for this build's results.
fn warn_of_ignored_files(context: &StepContext, source: &Source) -> Result<()> {
    let Location::Local(dir) = &source.location else {
        return Ok(());
    };
    if !dir.is_dir() || !is_in_repository(dir) {
        return Ok(());
    }

    let ignored = WorkingFiles::of(dir, &[])?.ignored;
    if !ignored.is_empty() {
        context.warn(format!(
            "{} holds files that git ignores: {}; remove them, or name it as WORKING_COPY",
            dir.display(),
            text::some_of(ignored.iter().map(|path| path.display()))
        ));
    }
    Ok(())
}

/// Removes the directories that the sources are placed in. A directory that holds the build
/// directory is only emptied.
pub(super) fn remove_placed(context: &StepContext, sources: &[Source]) -> Result<()> {
    let vars = &context.vars;
    let build_dir = vars.path(Var::BUILD_DIR);

    for dir in place::directories(sources, vars, vars.base_dir()) {
        if fs::lstat(&dir).is_none() {
            continue;
        }
        directories::empty(context, &dir)?;
        if !build_dir.starts_with(&dir) {
            fs::remove(&dir)?;
        }
    }
    Ok(())
}

/// Checks out `[subdir=]URL[@ref]` specs below `dir`, for a hook.
pub fn fetch_git(context: &StepContext, dir: &Path, specs: &[String]) -> Result<()> {
    let tree = context.shared.tree;

    let mut vars = context.vars.clone();
    vars.set(Var::URL, "");
    vars.set(Var::URLS_GIT, specs.join(" "));

    for source in tree.sources(context.package, &vars)? {
        download(context.shared, context.package, &vars, &source, context.log)?;

        let checkout = dir.join(&source.name);
        fs::ensure_below(&checkout, &tree.settings.work_dir)?;
        fs::empty_dir(&checkout, &context.cwd)?;

        fs::mkdirs(dir)?;
        place_below(context, &source, dir)?;
    }
    Ok(())
}
