//! Removes what one package's build left in the work directory, for `clean-build`.

use crate::named::Named;
use crate::recipe::{Package, PackageId, Step, StepSet, Tree, Var, formats};
use crate::source::download_cache;
use crate::state::StatusChecker;
use crate::state::edits::{EditGuard, Edits};
use crate::state::stamps::START;
use crate::{edit_loop, fs};
use anyhow::Result;
use std::path::PathBuf;

/// What `clean-build` removes besides the source and the build directory. Installed files always
/// stay.
#[derive(Clone, Copy, Debug, Default)]
pub struct CleanBuildOptions {
    pub downloads: bool,
    pub stage: bool,
}

pub fn clean_package(
    tree: &Tree,
    checker: &StatusChecker,
    id: PackageId,
    options: CleanBuildOptions,
) -> Result<()> {
    let package = &tree[id];
    let guard = EditGuard::open(tree, package)?;
    Edits::discard_notes(tree, package)?;
    edit_loop::discard_results(&tree.settings.store, &package.name)?;

    // Clear the stamps of an unfinished build, unless it can continue from a complete stage.
    let stamps = checker.stamps(id);
    let keeps_complete_stage = !options.stage && stamps.has(Step::InstallLibs.name());
    if !stamps.finished() && !keeps_complete_stage {
        stamps.clear(StepSet::ALL)?;
        fs::remove(&stamps.path(START))?;
    }

    if package.vars.base_dir().exists() {
        clean_base_dir(tree, package, options)?;
    }
    guard.close_with_warnings()?;

    if options.downloads {
        download_cache::remove_sources(tree, package)?;
    }
    Ok(())
}

fn clean_base_dir(tree: &Tree, package: &Package, options: CleanBuildOptions) -> Result<()> {
    let base_dir = package.vars.base_dir();
    fs::ensure_below(base_dir, &tree.settings.work_dir)?;

    let mut to_keep: Vec<PathBuf> = tree.sharers(package).flat_map(stage_dirs).collect();
    if !options.stage {
        to_keep.extend(stage_dirs(package));
    }
    if !options.downloads {
        // Some recipes have their own way to clean the build directory, which then stays.
        let was_cleaned = formats::clean_by_recipe(tree, package)?;
        if was_cleaned {
            to_keep.push(package.vars.path(Var::BUILD_DIR));
        }
    }

    for entry in fs::list(base_dir)? {
        if !to_keep.iter().any(|kept| kept.starts_with(&entry)) {
            fs::remove_whole(&entry)?;
        }
    }
    // The removal fails, as it should, if anything was kept.
    let _ = std::fs::remove_dir(base_dir);
    Ok(())
}

fn stage_dirs(package: &Package) -> [PathBuf; 2] {
    [Var::DESTDIR, Var::DESTDIR_HOST].map(|var| package.vars.path(var))
}
