//! Gives records to packages that were finished without any, as midipix_build leaves them.

use super::fingerprinter::{Fingerprinter, Renewal};
use super::install_evidence::is_really_installed;
use super::record_header::{FinishedBuild, record_header};
use super::redo_mark::RedoMark;
use super::stages;
use super::stamps::StepStamps;
use crate::fingerprint::InputLabel;
use crate::prefix::{Prefix, StagedPackage};
use crate::recipe::{Package, PackageId, StepSet, Tree, Var};
use crate::store::{Store, Stored};
use crate::{fs, parallel, text};
use anyhow::Result;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// The start of every log that crossmill writes.
pub const LOG_START: &str = "==> ";

/// The packages that are finished and installed but have no record, each after its dependencies.
pub fn unrecorded(tree: &Tree, prefix: &Prefix) -> Result<Vec<PackageId>> {
    let mut ids = Vec::new();
    for id in tree.with_dependencies(tree.ids()) {
        let package = &tree[id];
        let is_finished = StepStamps::new(&tree.settings.store, &package.name).finished();
        if is_finished && !prefix.has(&package.name) && is_really_installed(tree, prefix, package)?
        {
            ids.push(id);
        }
    }
    Ok(ids)
}

/// The recorded packages that midipix_build's scripts have built again since.
pub fn rebuilt_by_scripts(tree: &Tree) -> Vec<PackageId> {
    if !tree.compat.has_driver_of_its_own() {
        return Vec::new();
    }

    let store = &tree.settings.store;
    let is_rebuilt = |id: PackageId| {
        let name = &tree[id].name;
        let finished = || StepStamps::new(store, name).finished_at();
        let recorded = || fs::lstat(&store.record(name))?.modified().ok();
        has_foreign_log(store, name) && recorded().is_some_and(|it| finished() > Some(it))
    };

    let ids = tree.with_dependencies(tree.ids());
    let rebuilt = parallel::map(&ids, |&id| is_rebuilt(id).then_some(id));
    rebuilt.into_iter().flatten().collect()
}

/// Whether another program has written the package's log.
pub fn has_foreign_log(store: &Store, package: &str) -> bool {
    let mut start = [0; LOG_START.len()];
    let log = File::open(store.package_log(package));
    let is_read = log.and_then(|mut log| log.read_exact(&mut start)).is_ok();
    is_read && start != LOG_START.as_bytes()
}

/// Writes new records for the packages of [`rebuilt_by_scripts`]. Returns a note that names them,
/// if there are any.
pub fn adopt_rebuilt(
    tree: &Tree,
    prefix: &Prefix,
    fingerprinter: &Fingerprinter,
) -> Result<Option<String>> {
    let ids = rebuilt_by_scripts(tree);
    for &id in &ids {
        let package = &tree[id];
        RedoMark::of(&tree.settings.store, &package.name).clear()?;
        let fingerprint = fingerprinter.save_inputs(
            id,
            fingerprinter.inputs(id)?,
            StepSet::ALL,
            Renewal::Adopted,
        )?;
        let header = Stored::classify(prefix.header(&package.name))?.present();
        let manual = header.is_none_or(|header| header.manual);

        // Restore a missing stage from the old record, which is then the only list of the package's
        // files.
        let stage = package.vars.path(Var::DESTDIR);
        let was_cleaned = !stage.exists();
        if was_cleaned {
            stages::restore(tree, prefix, package)?;
        }
        record(tree, prefix, package, &fingerprint, manual)?;
        if was_cleaned {
            fs::remove(&stage)?;
        }
        fingerprinter.outputs.forget();
    }

    let names = text::some_of(ids.iter().map(|id| &tree[*id].name));
    Ok((!ids.is_empty()).then(|| format!("adopted {names} anew, as build.sh has rebuilt them")))
}

/// Adopts the packages. Returns a warning if any recipe is newer than its build.
pub fn adopt_all(
    tree: &Tree,
    prefix: &Prefix,
    fingerprinter: &Fingerprinter,
    ids: &[PackageId],
) -> Result<Option<String>> {
    let mut doubts = Vec::new();
    for &id in ids {
        // Go by file times only without stored inputs, which would tell exactly what has changed.
        if fingerprinter.stored_fingerprint(id)?.is_none()
            && let Some(file) = file_newer_than_build(tree, fingerprinter, id)?
        {
            doubts.push(format!("{} ({})", tree[id].name, file.display()));
        }
        adopt(tree, prefix, fingerprinter, id)?;
    }
    if doubts.is_empty() {
        return Ok(None);
    }

    Ok(Some(format!(
        "adopted although the recipe is newer than the build: {}; -r NAME rebuilds a package",
        text::some_of(doubts)
    )))
}

/// Writes whichever of the package's inputs and record is missing, as if today's recipe had built
/// it.
fn adopt(tree: &Tree, prefix: &Prefix, fingerprinter: &Fingerprinter, id: PackageId) -> Result<()> {
    let fingerprint = match fingerprinter.stored_fingerprint(id)? {
        Some(fingerprint) => fingerprint,
        None => fingerprinter.save_inputs(
            id,
            fingerprinter.inputs(id)?,
            StepSet::ALL,
            Renewal::Adopted,
        )?,
    };

    let package = &tree[id];
    if prefix.has(&package.name) {
        return Ok(());
    }
    record(tree, prefix, package, &fingerprint, true)
}

fn record(
    tree: &Tree,
    prefix: &Prefix,
    package: &Package,
    fingerprint: &str,
    manual: bool,
) -> Result<()> {
    let build = FinishedBuild {
        package,
        vars: &package.vars,
        fingerprint,
        manual,
        fetcher: None,
    };
    let header = record_header(tree, prefix, &build)?;
    prefix.adopt(StagedPackage::read(header)?)
}

/// A file of the tree that the package is made from, and that changed after it was finished.
fn file_newer_than_build(
    tree: &Tree,
    fingerprinter: &Fingerprinter,
    id: PackageId,
) -> Result<Option<PathBuf>> {
    let package = &tree[id];
    let Some(finished) = StepStamps::new(&tree.settings.store, &package.name).finished_at() else {
        return Ok(None);
    };

    let inputs = fingerprinter.inputs(id)?;
    let mut paths: Vec<&Path> = inputs.labels().filter_map(InputLabel::path).collect();
    paths.extend(package.hooks.code.files.iter().map(Path::new));
    paths.push(Path::new(&package.file));

    for path in paths {
        if has_changed_since(&tree.root.join(path), finished)? {
            return Ok(Some(fs::normalize(path)));
        }
    }
    Ok(None)
}

/// Whether the file, or anything in the directory, was modified after `time`.
fn has_changed_since(path: &Path, time: SystemTime) -> Result<bool> {
    let is_newer = |path: &Path| {
        let modified = path.metadata().and_then(|meta| meta.modified());
        modified.is_ok_and(|modified| modified > time)
    };
    if is_newer(path) || !path.is_dir() {
        return Ok(is_newer(path));
    }

    let newer = fs::find(path, |below, _| is_newer(&path.join(below)))?;
    Ok(!newer.is_empty())
}
