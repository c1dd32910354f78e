//! Moves staged files from `$DESTDIR/$PREFIX/` or `$DESTDIR/$TARGET_PREFIX/` up to `$DESTDIR/`.
//!
//! The staging directory stands for the prefix, but `make install` takes it for the root.
//! A [`StageSurvey`] first notes where the files belong on the target.

use crate::recipe::Var;
use crate::steps::context::StepContext;
use crate::steps::directories;
use crate::target_layout::{DISPLACED_DIR, Folding, StageSurvey, TargetLayout};
use crate::{fs, text};
use anyhow::Result;
use std::path::{Path, PathBuf};

/// Moves the nested files up. Several steps call this, since hooks may stage files between steps.
pub fn fold_prefix(context: &StepContext) -> Result<()> {
    if !context.package.compat.folds_staged_prefix() {
        return Ok(());
    }

    let stage = fs::normalize(&context.vars.path(Var::DESTDIR));
    let staged_prefix = below(&stage, Path::new(context.vars.get(Var::PREFIX)));

    // The first two directories are for a recipe that names the stage in its arguments and also
    // gets DESTDIR. The stage's path then appears twice.
    let mut nested_dirs = vec![
        below(&stage, &staged_prefix),
        below(&stage, &stage),
        staged_prefix,
    ];
    if let Some((target_prefix, folding)) = staged_target_prefix(context, &stage) {
        let survey = StageSurvey {
            stage: &stage,
            target_prefix,
            folding,
            ignored: &nested_dirs,
        };
        let nested = below(&stage, Path::new(target_prefix));
        if folding == Folding::Moved {
            directories::ensure_own(context, "surveying", &nested)?;
        }
        warn_of_displaced(context, &survey.run()?);
        nested_dirs.extend((folding == Folding::Moved).then_some(nested));
    }

    for nested in nested_dirs {
        if nested.is_dir() {
            directories::ensure_own(context, "moving up", &nested)?;
            move_up(&nested, &stage)?;
        }
    }
    Ok(())
}

/// The directory of the target that the prefix stands for, if files are staged below it.
fn staged_target_prefix<'a>(context: &'a StepContext, stage: &Path) -> Option<(&'a str, Folding)> {
    let (target_prefix, folding) = if context.package.extras.stages_under_usr {
        ("/usr", Folding::ThroughLink)
    } else {
        (context.vars.get(Var::TARGET_PREFIX), Folding::Moved)
    };

    // If the prefix's `usr` is a real directory and not a link, `usr/x` and `x` cannot collide.
    let usr = context.vars.path(Var::PREFIX).join("usr");
    if target_prefix.is_empty() || (folding == Folding::ThroughLink && fs::is_real_dir(&usr)) {
        return None;
    }
    fs::is_real_dir(&below(stage, Path::new(target_prefix))).then_some((target_prefix, folding))
}

fn warn_of_displaced(context: &StepContext, paths: &[PathBuf]) {
    if !paths.is_empty() {
        let names = text::some_of(paths.iter().map(|path| path.display()));
        context.warn(format!(
            "{names}: another staged file gets the same path in the prefix, so the prefix has this \
             one in {DISPLACED_DIR}/; an RPM or a tarball has both in their places"
        ));
    }
}

/// Where an install with `DESTDIR=stage` puts `path`.
fn below(stage: &Path, path: &Path) -> PathBuf {
    stage.join(path.strip_prefix("/").unwrap_or(path))
}

/// Moves what `nested` holds into `stage`, and removes `nested`.
fn move_up(nested: &Path, stage: &Path) -> Result<()> {
    // Moves `nested` out of the stage first, since an entry may be named like one of its parents.
    let aside = fs::with_suffix(stage, ".folding");
    fs::remove(&aside)?;
    fs::rename(nested, &aside)?;
    remove_empty_parents(nested, stage);

    for entry in fs::list(&aside)? {
        fs::merge_move(&entry, &destination(&entry, stage))?;
    }
    fs::remove(&aside)?;

    // A hook may have given owners to the files while they were still nested.
    if let Some(mut layout) = TargetLayout::of_stage(stage)? {
        layout.move_owners(nested.strip_prefix(stage)?, Path::new(""));
        layout.save_in_stage(stage)?;
    }
    Ok(())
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
