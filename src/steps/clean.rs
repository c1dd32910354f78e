//! The steps that delete: each checks that the directory lies in the package's own.

use super::{StepContext, autotools};
use crate::fs;
use crate::recipe::relation::RelationKind;
use crate::recipe::{Step, StepSet, Var};
use crate::state::stamps::StepStamps;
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
pub(crate) fn empty(context: &StepContext, folder: &Path) -> Result<()> {
    if folder.is_symlink() {
        context.guard("removing", folder.parent().unwrap_or(folder))?;
        return fs::remove(folder);
    }
    context.guard("emptying", folder)?;
    fs::empty_dir(folder, &context.vars.path(Var::BUILD_DIR))
}

/// How a job treats what earlier builds left in the base directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BuildStart {
    /// It starts from nothing.
    Fresh,
    /// It goes on from what is there.
    Resumed,
}

#[deprecated(note = "use `prepare_directories`")]
pub fn prepare_base_dir(context: &mut StepContext, fresh: bool) -> Result<()> {
    let start = if fresh {
        BuildStart::Fresh
    } else {
        BuildStart::Resumed
    };
    prepare_directories(context, start)
}

pub fn prepare_directories(context: &mut StepContext, start: BuildStart) -> Result<()> {
    let fresh = start == BuildStart::Fresh;
    let (base, is_module) = (
        context.vars.base_dir().to_owned(),
        context.package.related(RelationKind::Module).is_some(),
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
        && !context.package.hooks.has_all_hook()
    {
        context.cwd = if context.cwd.is_dir() {
            context.cwd.clone()
        } else {
            base
        };
        return fs::mkdirs(&context.cwd);
    }
    [Var::BUILD_DIR, Var::DESTDIR]
        .into_iter()
        .try_for_each(|var| fs::mkdirs(&context.vars.path(var)))
}

pub fn build_dir(context: &mut StepContext) -> Result<()> {
    let folder = context.vars.path(Var::BUILD_DIR);
    if !context.vars.builds_in_source() {
        empty(context, &folder)?;
        context.build_dir_is_new = true;
    }
    fs::mkdirs(&folder)?;
    context.cwd = folder;
    let is_prepared = context.package.steps.contains(Step::ConfigureAutotools)
        && !context.planned.contains(Step::ConfigureAutotools);
    if is_prepared {
        autotools::write_cache(context)
    } else {
        Ok(())
    }
}

pub fn stage(context: &mut StepContext) -> Result<()> {
    let folder = context.vars.path(Var::DESTDIR);
    empty(context, &folder)?;
    fs::mkdirs(&folder)?;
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

pub fn after_build(context: &mut StepContext) -> Result<()> {
    let (vars, tree, wanted) = (
        &context.vars,
        context.shared.tree,
        &context.shared.options.clean,
    );
    if wanted.is_empty() || vars.flag(Var::NO_CLEAN) {
        return Ok(());
    }
    let is_finished = |name: &str| {
        StepStamps {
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
        fs::remove_whole(&folder)?;
    }
    if !context.cwd.is_dir() {
        context.cwd = tree.settings.work_dir.clone();
    }
    Ok(())
}
