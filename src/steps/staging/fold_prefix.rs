//! Moves staged files from `$DESTDIR/$PREFIX/` or `$DESTDIR/$TARGET_PREFIX/` up to `$DESTDIR/`.
//!
//! The staging directory stands for the prefix, but `make install` takes it for the root.

use crate::fs;
use crate::recipe::Var;
use crate::steps::context::StepContext;
use crate::steps::directories;
use anyhow::Result;
use std::path::{Path, PathBuf};

/// Several steps call this, since a hook may stage more files between any two of them.
pub fn fold_prefix(context: &StepContext) -> Result<()> {
    if !context.package.compat.folds_staged_prefix() {
        return Ok(());
    }

    let stage = fs::normalize(&context.vars.path(Var::DESTDIR));
    let staged_prefix = below(&stage, Path::new(context.vars.get(Var::PREFIX)));

    // A recipe that names the staging directory itself, and is handed DESTDIR as well, has that
    // path twice. The first two are for such recipes.
    let mut nested_dirs = vec![
        below(&stage, &staged_prefix),
        below(&stage, &stage),
        staged_prefix,
    ];
    if let Some(dir) = staged_target_prefix(context, &stage) {
        nested_dirs.push(dir);
    }

    for nested in nested_dirs {
        if nested.is_dir() {
            directories::ensure_own(context, "moving up", &nested)?;
            move_up(&nested, &stage)?;
        }
    }
    Ok(())
}

/// Where a package that is configured for its `TARGET_PREFIX` has staged files, if it has.
fn staged_target_prefix(context: &StepContext, stage: &Path) -> Option<PathBuf> {
    // The merge knows what to do with the `usr/` of a recipe that always stages there.
    if !context.vars.has(Var::TARGET_PREFIX) || context.package.extras.stages_under_usr {
        return None;
    }

    let dir = below(stage, Path::new(context.vars.get(Var::TARGET_PREFIX)));
    fs::is_real_dir(&dir).then_some(dir)
}

/// Where an install with `DESTDIR=stage` puts `path`.
fn below(stage: &Path, path: &Path) -> PathBuf {
    stage.join(path.strip_prefix("/").unwrap_or(path))
}

/// Moves what `nested` holds into `stage`, and removes `nested`.
fn move_up(nested: &Path, stage: &Path) -> Result<()> {
    // It leaves the stage first, since one of its entries may have the name of one of its parents.
    let aside = fs::with_suffix(stage, ".folding");
    fs::remove(&aside)?;
    fs::rename(nested, &aside)?;
    remove_empty_parents(nested, stage);

    for entry in fs::list(&aside)? {
        fs::merge_move(&entry, &destination(&entry, stage))?;
    }
    fs::remove(&aside)
}

fn remove_empty_parents(path: &Path, stage: &Path) {
    for parent in path.ancestors().skip(1) {
        if parent == stage || std::fs::remove_dir(parent).is_err() {
            break;
        }
    }
}

/// Where `entry` goes in the stage. A link of that name to a staged directory is followed.
fn destination(entry: &Path, stage: &Path) -> PathBuf {
    let path = stage.join(entry.file_name().unwrap_or_default());
    let resolved = fs::resolve(&path);
    let is_staged_dir = resolved.is_dir() && resolved.starts_with(fs::resolve(stage));

    if is_staged_dir && !entry.is_symlink() {
        resolved
    } else {
        path
    }
}
