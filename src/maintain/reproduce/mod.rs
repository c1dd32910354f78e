//! `reproduce`: builds installed packages again, and finds the files that come out differently.
//!
//! `readiness` says whether a package can be compared at all. `second_build` runs an ordinary build
//! of it in a [`PrefixCopy`], so that its paths, hooks and merge are those of any other.
//! `differences` then compares the prefix copy with the prefix.

mod differences;
mod readiness;
mod second_build;

use crate::prefix::Prefix;
use crate::prefix::prefix_copy::{PrefixCopy, Substitution};
use crate::process::{substitute, supervisor};
use crate::recipe::{PackageId, Tree};
use crate::run::PrefixLock;
use crate::state::StatusChecker;
use crate::{fs, text};
use anyhow::Result;
use differences::Comparer;
use second_build::{SecondBuild, SecondBuildEnd};
use serde::Serialize;
use std::path::PathBuf;

pub use differences::Difference;

pub struct ReproduceRequest {
    /// The names of the installed packages to build again.
    pub packages: Vec<String>,
    /// The command line that builds in this prefix, without the packages.
    pub build_command: Vec<String>,
    /// The directory that receives the second build's version of each differing file.
    pub keep_dir: Option<PathBuf>,
}

/// What became of one package.
#[derive(Serialize)]
pub struct Verdict {
    pub package: String,
    #[serde(flatten)]
    pub result: Comparison,
}

#[derive(Serialize)]
#[serde(tag = "result", rename_all = "snake_case")]
pub enum Comparison {
    Identical,
    Different { files: Vec<Difference> },
    NotCompared { reason: String },
}

/// Calls `report` for each package, as soon as its result is known.
pub fn reproduce(
    tree: &Tree,
    prefix: &Prefix,
    request: &ReproduceRequest,
    report: &mut dyn FnMut(Verdict),
) -> Result<()> {
    let lock = PrefixLock::acquire(tree, prefix)?;
    let packages = choose_packages(tree, prefix, &request.packages, report)?;
    if packages.is_empty() {
        return Ok(());
    }

    let substitution = if substitute::is_possible(&prefix.root)? {
        Substitution::Mount
    } else {
        log::info!(
            "note: there are no namespaces here, so a copy takes the prefix's place for now"
        );
        Substitution::Swap
    };
    let result = PrefixCopy::create(&tree.settings, substitution).and_then(|prefix_copy| {
        let build = SecondBuild::new(tree, &prefix_copy, &request.build_command, lock.run_id());
        let mut comparer = Comparer::new(&tree.settings, &prefix_copy);
        for id in packages {
            let package = tree[id].name.clone();
            let result = build_and_compare(&build, &mut comparer, id, request)?;
            report(Verdict { package, result });
        }
        Ok(())
    });

    supervisor::sweep(lock.run_id());
    PrefixCopy::discard(&tree.settings).and(result)
}

/// The packages that can be compared. Each comes before its dependencies, and so is built against
/// their installed versions.
fn choose_packages(
    tree: &Tree,
    prefix: &Prefix,
    names: &[String],
    report: &mut dyn FnMut(Verdict),
) -> Result<Vec<PackageId>> {
    let checker = StatusChecker::new(tree, prefix);
    let mut chosen = Vec::new();
    for name in names {
        match readiness::find_obstacle(tree, prefix, &checker, name)? {
            Some(reason) => report(Verdict {
                package: name.clone(),
                result: Comparison::NotCompared { reason },
            }),
            None => chosen.push(tree.find(name)?),
        }
    }

    let mut ordered = checker.fingerprinter.surroundings.build_order().to_vec();
    ordered.retain(|id| chosen.contains(id));
    ordered.reverse();
    for &id in &ordered {
        readiness::warn_of_known_changes(tree, &checker, id)?;
    }
    Ok(ordered)
}

fn build_and_compare(
    build: &SecondBuild,
    comparer: &mut Comparer,
    id: PackageId,
    request: &ReproduceRequest,
) -> Result<Comparison> {
    let name = &build.tree[id].name;
    log::info!("{name}: building again");

    let before = comparer.list_copies()?;
    if let SecondBuildEnd::Failed { reason } = build.run(id)? {
        return Ok(Comparison::NotCompared { reason });
    }

    let files = comparer.compare(name, &before)?;
    if files.is_empty() {
        return Ok(Comparison::Identical);
    }
    if let Some(dir) = &request.keep_dir {
        let dir = fs::resolve(dir).join(name);
        comparer.keep(&files, &dir)?;
        let files = text::count(files.len(), "file");
        log::info!(
            "{name}: kept the second build's side of {files} in {}",
            dir.display()
        );
    }
    Ok(Comparison::Different { files })
}

/// Restores the files that a killed `reproduce` swapped out, by taking the prefix's lock. Does
/// nothing if that command still holds the lock.
pub fn tidy_up_after_kill(tree: &Tree) {
    if PrefixCopy::exists(&tree.settings) {
        drop(PrefixLock::acquire(tree, &Prefix::open(&tree.settings)));
    }
}
