//! Finds out whether the prefix really holds a package that has stamps but no record.
//!
//! Stamps alone prove nothing: the work directory may have outlived its prefix.

use super::record_header::{FinishedBuild, record_header};
use super::stamps::StepStamps;
use crate::named::Named;
use crate::prefix::Prefix;
use crate::prefix::record::{Content, RecordHeader};
use crate::recipe::settings::Settings;
use crate::recipe::{Package, Step, StepSet, Tree};
use crate::store::Store;
use crate::{fs, text};
use anyhow::Result;
use std::path::PathBuf;

/// Whether the prefix holds the package. Its staged files are the evidence, or else the prefix's
/// package lists.
pub(super) fn is_really_installed(tree: &Tree, prefix: &Prefix, package: &Package) -> Result<bool> {
    let build = FinishedBuild {
        package,
        vars: &package.vars,
        fingerprint: "",
        manual: true,
        fetcher: None,
    };
    let header = record_header(tree, prefix, &build)?;

    let files = staged_files(&header)?;
    if files.is_empty() {
        return is_listed(tree, prefix, package, &header);
    }

    // One identical file is enough, since another package may have covered any of the others.
    let has_same_file = files.iter().any(StagedCopy::is_same_in_prefix);
    if stage_may_differ(tree, package) {
        return Ok(has_same_file || is_listed(tree, prefix, package, &header)?);
    }

    let is_complete = files
        .iter()
        .all(|file| fs::lstat(&file.installed).is_some());
    Ok(is_complete && (has_same_file || has_line(&tree.settings.store, &header)?))
}

/// A regular file in a stage, and where it belongs.
struct StagedCopy {
    staged: PathBuf,
    installed: PathBuf,
}

impl StagedCopy {
    fn is_same_in_prefix(&self) -> bool {
        let contents = (Content::at(&self.installed), Content::at(&self.staged));
        matches!(contents, (Ok(installed), Ok(staged)) if installed == staged)
    }
}

/// The regular files in the stages. Directories and links prove nothing, since every package may
/// stage the same.
fn staged_files(header: &RecordHeader) -> Result<Vec<StagedCopy>> {
    let mut files = Vec::new();
    for (stage, destination) in &header.stages {
        for path in fs::find(stage, |_, file_type| file_type.is_file())? {
            files.push(StagedCopy {
                staged: stage.join(&path),
                installed: destination.join(&path),
            });
        }
    }
    Ok(files)
}

/// Whether the stage may differ from what was installed. Hooks may have installed only a part of
/// it, and a package that shares the base directory may have added to it.
fn stage_may_differ(tree: &Tree, package: &Package) -> bool {
    let installing = StepSet::starting_at(Step::Install);
    package.hooks.has_hook_in(installing)
        || !package.steps.contains(Step::Install)
        || tree.sharers(package).next().is_some()
}

/// Whether the prefix's package list names the package. For a package that gets no line there,
/// whether this is the prefix that it was built in.
fn is_listed(
    tree: &Tree,
    prefix: &Prefix,
    package: &Package,
    header: &RecordHeader,
) -> Result<bool> {
    if !holds_anything(&tree.settings, prefix)? {
        return Ok(false);
    }

    let installing = StepSet::of(&[Step::Install]);
    let gets_a_line = header.listed_as.is_some()
        && package.steps.contains(Step::Install)
        && !package.hooks.has_hook_in(installing);
    if has_line(&tree.settings.store, header)? {
        return Ok(true);
    }
    Ok(!gets_a_line && is_prefix_of_build(tree, prefix, package))
}

fn has_line(store: &Store, header: &RecordHeader) -> Result<bool> {
    let list = text::read_or_empty(&store.package_list(header.build_type.name()))?;
    let own_line = header.listed_as.as_deref();
    Ok(list.lines().any(|line| Some(line) == own_line))
}

/// Whether the prefix has more than the driver's own files.
pub(super) fn holds_anything(settings: &Settings, prefix: &Prefix) -> Result<bool> {
    let own_dirs = [settings.store.root(), &settings.work_dir].map(fs::resolve);

    let entries = fs::list(&prefix.root)?;
    let is_installed = |path: &PathBuf| {
        !own_dirs.contains(&fs::resolve(path)) && !Store::is_bookkeeping(prefix.relative(path))
    };
    Ok(entries.iter().any(is_installed))
}

/// Whether the stamps belong to this prefix. Stamps inside the prefix always do, since they are
/// deleted with it. Stamps elsewhere do if the prefix is older.
fn is_prefix_of_build(tree: &Tree, prefix: &Prefix, package: &Package) -> bool {
    if fs::resolve(&tree.settings.work_dir).starts_with(&prefix.root) {
        return true;
    }

    let stamps = StepStamps::new(&tree.settings.store, &package.name);
    let created = fs::lstat(&prefix.root).and_then(|meta| meta.created().ok());
    match (created, stamps.finished_at()) {
        (Some(created), Some(finished)) => created <= finished,
        _ => false,
    }
}
