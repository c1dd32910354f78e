//! `-C prefix`: empties a prefix of everything that builds put there.

use crate::prefix::Prefix;
use crate::recipe::Tree;
use crate::state::marks::Marks;
use crate::sys::fsx;
use anyhow::Result;

/// What midipix_build's hooks write straight into a prefix has no record, so a checkout lists the names to remove.
/// That list is trusted only where a build has left its log and state files.
pub fn wipe_prefix(tree: &Tree, prefix: &Prefix) -> Result<()> {
    let settings = &tree.settings;
    let is_marked = |package: &str| Marks { work_dir: &settings.work_dir, package }.has(crate::state::marks::START);
    let is_ours = settings.prefix.join("build.log").is_file() && tree.names().any(is_marked);
    for package in tree.packages.values() {
        Marks { work_dir: &settings.work_dir, package: &package.name }.clear(crate::recipe::StepSet::ALL)?;
    }
    for name in prefix.names()? {
        match prefix.remove(&name, &mut |_| {}) {
            Ok(warnings) => warnings.iter().for_each(|warning| log::warn!("{name}: {warning}")),
            Err(error) => log::warn!("{name}: {error:#}"),
        }
    }
    let mut doomed = Vec::new();
    for package in tree.packages.values() {
        if let Some(rescued) = crate::state::edits::Edits::find(tree, package)?.rescue(tree, package)? {
            log::warn!("{}: {rescued}", package.name);
        }
        let base = package.vars.base_dir();
        doomed.extend(
            (is_marked(&package.name) && fsx::ensure_below(base, &settings.work_dir).is_ok()).then(|| base.to_owned()),
        );
        doomed.push(settings.log_of(&package.name));
    }
    let is_state = |path: &std::path::PathBuf| {
        let name = fsx::file_name(path);
        name.strip_prefix('.')
            .and_then(|name| name.rsplit_once('.'))
            .is_some_and(|(package, _)| tree.packages.contains_key(package))
    };
    doomed.extend(fsx::list(&settings.work_dir)?.into_iter().filter(is_state));
    doomed.extend(
        ["installed", "inputs", "carried", "editing", "shadowed", "triggers"].map(|name| settings.store().join(name)),
    );
    doomed.push(settings.last_failed());
    if is_ours {
        let listed =
            tree.scope.words("DEFAULT_CLEAR_PREFIX_PATHS").chain(tree.scope.words("DEFAULT_CLEAR_PREFIX_DIRS"));
        let ours = [&settings.prefix_rpm, &settings.prefix_minipix].map(Clone::clone);
        let is_safe = |path: &std::path::PathBuf| {
            let real = fsx::resolve_parent(path);
            let holds = |kept: &std::path::Path| fsx::resolve(kept).starts_with(&real);
            real.starts_with(&prefix.root)
                && ![&settings.store(), &settings.download_dir, &tree.root].iter().any(|kept| holds(kept))
        };
        doomed.extend(listed.map(|name| settings.prefix.join(name)).chain(ours).filter(is_safe));
    }
    doomed.iter().try_for_each(|path| fsx::remove(path))
}
