//! Looks for changes outside the base directory that a configure script might find: on the machine,
//! and in packages that the recipe does not depend on.

use super::kept::KeptResults;
use super::listing::Listing;
use crate::fs;
use crate::process::own_path;
use crate::steps::StepContext;
use crate::time::{changed_at, modified_at};
use anyhow::{Result, ensure};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// The paths that change when software is installed on the machine, or removed.
const MACHINE_PATHS: [&str; 15] = [
    "/etc/ld.so.cache",
    "/lib/apk/db",
    "/usr/include",
    "/usr/lib",
    "/usr/lib/sysimage/rpm/rpmdb.sqlite",
    "/usr/lib64",
    "/usr/local/include",
    "/usr/local/lib",
    "/usr/local/share/aclocal",
    "/usr/share/aclocal",
    "/usr/share/pkgconfig",
    "/var/db/pkg",
    "/var/lib/dpkg/status",
    "/var/lib/pacman/local",
    "/var/lib/rpm/rpmdb.sqlite",
];

/// Fails with the reason, if the step might find today what it did not find then.
pub fn check_outside(kept: &KeptResults, listing: &Listing, context: &StepContext) -> Result<()> {
    let mut paths = machine_paths(context)?;
    paths.extend(files_behind_links(listing)?);
    for path in paths {
        let has_changed = path
            .metadata()
            .is_ok_and(|meta| changed_at(&meta) > kept.began());
        ensure!(!has_changed, "{} has changed", path.display());
    }

    check_other_packages(kept, context)
}

fn machine_paths(context: &StepContext) -> Result<Vec<PathBuf>> {
    let mut paths: Vec<PathBuf> = MACHINE_PATHS.map(PathBuf::from).into();
    paths.push(own_path()?.into());

    let settings = &context.shared.tree.settings;
    let search_path = context.env.get("PATH").map_or("", String::as_str);
    for dir in search_path.split(':').map(Path::new) {
        if dir.is_absolute() && !dir.starts_with(&settings.prefix) {
            paths.push(dir.into());
        }
    }
    Ok(paths)
}

/// The files outside the base directory that its links lead to.
fn files_behind_links(listing: &Listing) -> Result<Vec<PathBuf>> {
    let base_dir = fs::resolve(&listing.base_dir);

    let mut files = Vec::new();
    for link in &listing.links {
        let target = fs::resolve(&base_dir.join(link));
        if !target.starts_with(&base_dir) {
            let name = link.display();
            ensure!(!target.is_dir(), "{name} leads to a directory elsewhere");
            files.push(target);
        }
    }
    Ok(files)
}

/// Fails if another package has been installed since the results were kept. Packages that a clean
/// build installs after this package do not count.
fn check_other_packages(kept: &KeptResults, context: &StepContext) -> Result<()> {
    let tree = context.shared.tree;
    let store = &tree.settings.store;
    let dependants: HashSet<_> = tree.dependants(&[context.id]).into_iter().collect();

    for name in context.shared.prefix.installed_names()? {
        let is_own_or_later = tree.packages.get_index_of(&name).is_some_and(|id| {
            id == context.id || dependants.contains(&id) || tree[id].phase > context.package.phase
        });
        if is_own_or_later {
            continue;
        }

        let record = fs::lstat(&store.record(&name));
        let is_new = record.is_some_and(|meta| modified_at(&meta) > kept.renewed_at);
        ensure!(!is_new, "{name} has been installed since");
    }
    Ok(())
}
