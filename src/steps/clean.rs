//! `clean`: removes the directories that `-C` names, once the package is installed.

use super::context::StepContext;
use super::directories;
use super::options::{CleanTarget, StepOptions};
use crate::fs;
use crate::recipe::{Package, Var};
use crate::state::stamps::StepStamps;
use anyhow::Result;
use std::path::PathBuf;

pub fn run(context: &mut StepContext) -> Result<()> {
    if context.shared.options.clean.is_empty() || context.vars.flag(Var::NO_CLEAN) {
        return Ok(());
    }

    for dir in dirs_to_remove(context) {
        directories::ensure_own(context, "removing", &dir)?;
        fs::remove_whole(&dir)?;
    }

    if !context.cwd.is_dir() {
        context.cwd = context.shared.tree.settings.work_dir.clone();
    }
    Ok(())
}

fn dirs_to_remove(context: &StepContext) -> Vec<PathBuf> {
    let vars = &context.vars;
    let wanted = &context.shared.options.clean;
    let is_in_use = is_base_dir_in_use(context);

    let mut dirs = Vec::new();
    if wanted.contains(&CleanTarget::Build) && !is_in_use && !vars.flag(Var::NO_CLEAN_BUILD_DIR) {
        dirs.push(vars.path(Var::BUILD_DIR));
    }
    if wanted.contains(&CleanTarget::Src) && !is_in_use {
        dirs.push(vars.source_dir());
    }
    if wanted.contains(&CleanTarget::Dest) {
        dirs.push(vars.path(Var::DESTDIR));
        dirs.push(vars.path(Var::DESTDIR_HOST));
    }
    dirs
}

/// Whether another package has yet to be built in the same base directory.
fn is_base_dir_in_use(context: &StepContext) -> bool {
    let mut sharers = context.shared.tree.sharers(context.package);
    sharers.any(|other| !other.disabled && !is_finished(context, other))
}

fn is_finished(context: &StepContext, package: &Package) -> bool {
    let store = &context.shared.tree.settings.store;
    StepStamps::new(store, &package.name).finished()
}

/// Whether `-C` asks for the package's staged files to go.
pub fn cleans_stage(options: &StepOptions, package: &Package) -> bool {
    options.clean.contains(&CleanTarget::Dest) && !package.vars.flag(Var::NO_CLEAN)
}
