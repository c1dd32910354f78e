//! The steps that delete: each checks that the directory lies in the package's own.

use super::{Context, autotools};
use crate::recipe::relation::Kind;
use crate::recipe::{Step, StepSet, Var};
use crate::state::marks::Marks;
use crate::sys::fsx;
use anyhow::Result;
use std::path::Path;

/// What `-C` removes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Clean {
    /// Each package's build directory, once it is installed
    Build,
    /// Its staging directories
    Dest,
    /// Its source
    Src,
    /// The whole prefix, before the build
    Prefix,
}

/// The directories down to the build directory stay, since the user's shell may be sitting there.
pub(super) fn empty(context: &Context, folder: &Path) -> Result<()> {
    if folder.is_symlink() {
        context.guard("removing", folder.parent().unwrap_or(folder))?;
        return fsx::remove(folder);
    }
    context.guard("emptying", folder)?;
    fsx::empty_dir(folder, &context.vars.path(Var::BUILD_DIR))
}

pub fn prepare_base_dir(context: &mut Context, fresh: bool) -> Result<()> {
    let (base, is_module) = (
        context.vars.base_dir().to_owned(),
        context.package.related(Kind::Module).is_some(),
    );
    let is_new = !base.exists();
    if fresh && !is_new && !is_module && !context.vars.flag(Var::NO_CLEAN_BASE_DIR) {
        empty(context, &base)?;
    }
    (context.source_is_new, context.build_dir_is_new) = (fresh, fresh);
    // An empty directory must not pass for one that a build has filled.
    if !context
        .planned
        .overlaps(StepSet::through(Step::InstallLibs))
        && !context.package.hooks.replace_all()
    {
        context.cwd = if context.cwd.is_dir() {
            context.cwd.clone()
        } else {
            base
        };
        return fsx::mkdirs(&context.cwd);
    }
    [Var::BUILD_DIR, Var::DESTDIR]
        .into_iter()
        .try_for_each(|var| fsx::mkdirs(&context.vars.path(var)))
}

pub fn build_dir(context: &mut Context) -> Result<()> {
    let folder = context.vars.path(Var::BUILD_DIR);
    if !context.vars.builds_in_source() {
        empty(context, &folder)?;
        context.build_dir_is_new = true;
    }
    fsx::mkdirs(&folder)?;
    context.cwd = folder;
    let is_prepared = context.package.steps.contains(Step::ConfigureAutotools)
        && !context.planned.contains(Step::ConfigureAutotools);
    if is_prepared {
        autotools::write_cache(context)
    } else {
        Ok(())
    }
}

pub fn stage(context: &mut Context) -> Result<()> {
    let folder = context.vars.path(Var::DESTDIR);
    empty(context, &folder)?;
    fsx::mkdirs(&folder)?;
    // A hook before this step may have filled the host's staging directory, and will not run again.
    let staged_earlier = |function: &String| {
        context
            .package
            .hooks
            .text_of(function, &context.shared.tree.functions)
            .contains("DESTDIR_HOST")
    };
    let mut earlier = context
        .package
        .hooks
        .found
        .iter()
        .filter(|(hook, _)| hook.step().is_none_or(|step| step < Step::InstallClean));
    if earlier.any(|(_, function)| staged_earlier(function)) {
        Ok(())
    } else {
        empty(context, &context.vars.path(Var::DESTDIR_HOST))
    }
}

pub fn after_build(context: &mut Context) -> Result<()> {
    let (vars, tree, wanted) = (
        &context.vars,
        context.shared.tree,
        &context.shared.options.clean,
    );
    if wanted.is_empty() || vars.flag(Var::NO_CLEAN) {
        return Ok(());
    }
    let is_finished = |name: &str| {
        Marks {
            work_dir: &tree.settings.work_dir,
            package: name,
        }
        .finished()
    };
    let is_in_use = tree
        .sharers(context.package)
        .any(|other| !other.disabled && !is_finished(&other.name));
    let mut folders = Vec::new();
    if wanted.contains(&Clean::Build) && !vars.flag(Var::NO_CLEAN_BUILD_DIR) && !is_in_use {
        folders.push(vars.path(Var::BUILD_DIR));
    }
    if wanted.contains(&Clean::Src) && !is_in_use {
        folders.push(vars.source_dir());
    }
    if wanted.contains(&Clean::Dest) {
        folders.extend([vars.path(Var::DESTDIR), vars.path(Var::DESTDIR_HOST)]);
    }
    for folder in folders {
        context.guard("removing", &folder)?;
        fsx::remove_whole(&folder)?;
    }
    if !context.cwd.is_dir() {
        context.cwd = tree.settings.work_dir.clone();
    }
    Ok(())
}
