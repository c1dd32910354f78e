//! Removes what builds left behind: in a whole prefix (`-C prefix`), or of one package.

use crate::fs;
use crate::prefix::Prefix;
use crate::recipe::{PackageId, Step, StepSet, Tree, Var};
use crate::state::StatusChecker;
use crate::state::edits::Edits;
use crate::state::stamps::{START, StepStamps};
use anyhow::Result;
use std::path::{Path, PathBuf};

/// What midipix_build's hooks write straight into a prefix has no record, so a checkout lists the names to remove.
/// That list is trusted only where a build has left its log and state files.
pub fn wipe_prefix(tree: &Tree, prefix: &Prefix) -> Result<()> {
    let settings = &tree.settings;
    let is_marked = |package: &str| {
        StepStamps {
            work_dir: &settings.work_dir,
            package,
        }
        .has(START)
    };
    let is_ours = settings.store.build_log().is_file() && tree.names().any(is_marked);
    for package in tree.packages.values() {
        StepStamps {
            work_dir: &settings.work_dir,
            package: &package.name,
        }
        .clear(StepSet::ALL)?;
    }
    for name in prefix.names()? {
        match prefix.remove(&name, &mut |_| {}) {
            Ok(warnings) => warnings
                .iter()
                .for_each(|warning| log::warn!("{name}: {warning}")),
            Err(error) => log::warn!("{name}: {error:#}"),
        }
    }
    let mut doomed = Vec::new();
    for package in tree.packages.values() {
        if let Some(rescued) = Edits::find(tree, package)?.rescue(tree, package)? {
            log::warn!("{}: {rescued}", package.name);
        }
        let base = package.vars.base_dir();
        doomed.extend(
            (is_marked(&package.name) && fs::ensure_below(base, &settings.work_dir).is_ok())
                .then(|| base.to_owned()),
        );
        doomed.push(settings.store.package_log(&package.name));
    }
    let is_state = |path: &PathBuf| {
        let name = fs::file_name(path);
        name.strip_prefix('.')
            .and_then(|name| name.rsplit_once('.'))
            .is_some_and(|(package, _)| tree.packages.contains_key(package))
    };
    doomed.extend(fs::list(&settings.work_dir)?.into_iter().filter(is_state));
    doomed.extend(settings.store.build_state());
    if is_ours {
        let listed = tree
            .scope
            .words("DEFAULT_CLEAR_PREFIX_PATHS")
            .chain(tree.scope.words("DEFAULT_CLEAR_PREFIX_DIRS"));
        let ours = [&settings.prefix_rpm, &settings.prefix_minipix].map(Clone::clone);
        let is_safe = |path: &PathBuf| {
            let real = fs::resolve_parent(path);
            let holds = |kept: &Path| fs::resolve(kept).starts_with(&real);
            real.starts_with(&prefix.root)
                && ![settings.store.root(), &settings.download_dir, &tree.root]
                    .iter()
                    .any(|kept| holds(kept))
        };
        doomed.extend(
            listed
                .map(|name| settings.prefix.join(name))
                .chain(ours)
                .filter(is_safe),
        );
    }
    doomed.iter().try_for_each(|path| fs::remove(path))
}

/// `clean-build`. What is installed stays, and so do the staged files unless `stage` is set.
pub fn clean_build(
    tree: &Tree,
    checker: &StatusChecker,
    id: PackageId,
    download: bool,
    stage: bool,
) -> Result<()> {
    let (package, stamps, base) = (&tree[id], checker.stamps(id), tree[id].vars.base_dir());
    Edits::find(tree, package)?
        .rescue(tree, package)?
        .iter()
        .for_each(|text| log::warn!("{}: {text}", package.name));
    if !stamps.finished() && (stage || !stamps.has(Step::InstallLibs.name())) {
        stamps.clear(StepSet::ALL)?;
        fs::remove(&stamps.path(START))?;
    }
    if base.exists() {
        fs::ensure_below(base, &tree.settings.work_dir)?;
        let keepers = tree.sharers(package).chain((!stage).then_some(package));
        let mut kept: Vec<PathBuf> = keepers
            .flat_map(|keeper| [Var::DESTDIR, Var::DESTDIR_HOST].map(|var| keeper.vars.path(var)))
            .collect();
        if !download && crate::recipe::formats::clean_by_recipe(tree, package)? {
            kept.push(package.vars.path(Var::BUILD_DIR));
        }
        fs::list(base)?
            .iter()
            .filter(|entry| !kept.iter().any(|kept| kept.starts_with(entry)))
            .try_for_each(|entry| fs::remove_whole(entry))?;
        let _ = std::fs::remove_dir(base);
    }
    for source in tree
        .sources(package, &package.vars)
        .unwrap_or_default()
        .iter()
        .filter(|_| download)
    {
        let path = tree
            .settings
            .download_dir
            .join(&package.name)
            .join(&source.name);
        ["", ".fetched", ".part"]
            .iter()
            .try_for_each(|suffix| fs::remove(&fs::with_suffix(&path, suffix)))?;
    }
    Ok(())
}
