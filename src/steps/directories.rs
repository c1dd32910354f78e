//! Creates a package's directories, and makes sure that steps delete nothing outside them.

use super::context::StepContext;
use crate::fs;
use crate::recipe::relation::RelationKind;
use crate::recipe::{Step, StepSet, Var};
use crate::report::Tag;
use anyhow::Result;
use std::path::Path;

/// How a job treats what earlier builds left in the base directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BuildStart {
    /// The job starts with an empty base directory.
    Fresh,
    /// The job continues with the files that are there.
    Resumed,
}

/// Gets the base, build and staging directories ready for a job's first step.
pub fn prepare_directories(context: &mut StepContext, start: BuildStart) -> Result<()> {
    let base_dir = context.vars.base_dir().to_owned();
    let is_fresh = start == BuildStart::Fresh;

    let is_emptied = is_fresh && !keeps_base_dir(context);
    if is_emptied && base_dir.exists() {
        empty(context, &base_dir)?;
    }
    context.base_dir_began_empty = is_emptied || !fs::has_entries(&base_dir);
    context.source_is_unbuilt = is_fresh;
    context.build_dir_is_unbuilt = is_fresh;

    if fills_directories(context) {
        fs::mkdirs(&context.vars.path(Var::BUILD_DIR))?;
        return fs::mkdirs(&context.vars.path(Var::DESTDIR));
    }

    // Missing directories are not created. An empty directory would be mistaken for a build's
    // result.
    if !context.cwd.is_dir() {
        context.cwd = base_dir;
    }
    fs::mkdirs(&context.cwd)
}

/// Whether the base directory must not be emptied, as for a module, which shares its parent's.
fn keeps_base_dir(context: &StepContext) -> bool {
    let is_module = context.package.related(RelationKind::Module).is_some();
    is_module || context.vars.flag(Var::NO_CLEAN_BASE_DIR)
}

/// Whether the job builds or stages files, as opposed to installing an existing stage.
fn fills_directories(context: &StepContext) -> bool {
    let filling_steps = StepSet::through(Step::InstallLibs);
    context.planned.overlaps(filling_steps) || context.package.hooks.has_all_hook()
}

/// Empties one of the package's directories, or removes a link that stands in its place.
///
/// The directories down to the build directory stay, since the user's shell may be sitting there.
pub(super) fn empty(context: &StepContext, dir: &Path) -> Result<()> {
    if dir.is_symlink() {
        ensure_own(context, "removing", dir.parent().unwrap_or(dir))?;
        return fs::remove(dir);
    }

    ensure_own(context, "emptying", dir)?;
    fs::empty_dir(dir, &context.vars.path(Var::BUILD_DIR))
}

/// Fails unless `path` is the package's to delete, and logs the `action` that is about to follow.
///
/// A hook may have changed the variable that the path came from, or the base directory itself.
pub(super) fn ensure_own(context: &StepContext, action: &str, path: &Path) -> Result<()> {
    if context.shows(Tag::Fileops) {
        let path = path.display();
        context.log.line(format_args!("{action} {path}"));
    }

    let base_dir = context.vars.base_dir();
    fs::ensure_below(base_dir, &context.shared.tree.settings.work_dir)?;

    if fs::resolve(path) == fs::resolve(base_dir) {
        return Ok(());
    }
    fs::ensure_below(path, base_dir)
}
