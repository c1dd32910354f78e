//! Decides which patch gets each of the user's edits.

use super::working_source::WorkingSource;
use crate::error::usage;
use crate::recipe::{Package, Step, Tree, Var};
use crate::state::edits::FailedPatch;
use crate::{fs, text};
use anyhow::Result;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// A patch, and the edited files that go into it.
pub struct Target {
    pub patch: PathBuf,
    pub edited: BTreeSet<PathBuf>,
}

/// The patch that the last build has stopped at, or else the local one.
pub fn default_patch(tree: &Tree, package: &Package) -> PathBuf {
    match FailedPatch::load(tree, package) {
        Some(failed) => failed.path(tree),
        None => tree.local_patch(package, Step::ConfigurePatch),
    }
}

/// Assigns each edited file to a patch. `chosen` is the value of `--patch`, and `pristine` is the
/// unpatched source.
pub fn of_edits(
    source: &WorkingSource,
    chosen: Option<&Path>,
    pristine: &Path,
    mut edited: BTreeSet<PathBuf>,
) -> Result<Vec<Target>> {
    let (tree, package) = (source.tree, source.package);
    let patch = match chosen {
        Some(name) => find_patch(source, name)?,
        None => default_patch(tree, package),
    };

    let mut inputs = BTreeSet::new();
    if ["configure.ac", "configure.in"]
        .iter()
        .any(|it| pristine.join(it).exists())
    {
        inputs.extend(edited.iter().filter(|it| is_read_by_autotools(it)).cloned());
    }
    warn_if_configure_is_kept(package, pristine, &inputs);

    let early_patch = tree.local_patch(package, Step::ConfigurePatchPre);
    let early_patches = source.patches_of(Step::ConfigurePatchPre, Some(&patch))?;
    if early_patches.contains(&patch) || !package.steps.contains(Step::ConfigurePatchPre) {
        return Ok(vec![Target { patch, edited }]);
    }

    // A file stays with the patch that already changes it. That patch would stop applying if
    // another patch changed the file first.
    let mut staying = BTreeSet::new();
    if chosen.is_some() {
        staying = inputs.clone();
    } else if patch.is_file() {
        staying = &source.patcher(pristine).sections(&patch)?.paths() & &inputs;
    }
    if !staying.is_empty() {
        log::warn!(
            "{}: {} comes after autoconf; a change to {} takes effect only in {}",
            package.name,
            fs::file_name(&patch),
            text::some_of(staying.iter().map(|it| it.display())),
            fs::file_name(&early_patch)
        );
    }

    let early = Target {
        patch: early_patch,
        edited: &inputs - &staying,
    };
    edited.retain(|file| !early.edited.contains(file));
    Ok(vec![early, Target { patch, edited }])
}

/// Resolves a patch's name against the current directory, the tree, and the tree's patch folders.
fn find_patch(source: &WorkingSource, name: &Path) -> Result<PathBuf> {
    let (tree, package) = (source.tree, source.package);
    let patches = tree.root.join("patches");
    let places = [
        std::env::current_dir()?,
        tree.root.clone(),
        patches.clone(),
        patches.join(&package.name),
    ];

    let mut candidates = places.map(|dir| fs::resolve_parent(&dir.join(name)));
    candidates.sort_by_key(|path| !path.exists());
    for candidate in candidates {
        let mut series = source.series(Some(&candidate))?.into_iter();
        if let Some(patch) = series.find(|patch| fs::resolve_parent(patch) == candidate) {
            return Ok(patch);
        }
    }
    Err(usage(format!(
        "--patch {}: no build would apply that; name one of its patches, or a new patches/{}/NAME.patch",
        name.display(),
        package.name
    )))
}

fn is_read_by_autotools(file: &Path) -> bool {
    let name = fs::file_name(file);
    let whole_names = [
        "configure.ac",
        "configure.in",
        "autogen.sh",
        "bootstrap",
        "bootstrap.sh",
    ];
    whole_names.contains(&name.as_str()) || name.ends_with(".am") || name.ends_with(".m4")
}

fn warn_if_configure_is_kept(package: &Package, pristine: &Path, inputs: &BTreeSet<PathBuf>) {
    let is_kept = pristine.join("configure").exists() && !package.vars.flag(Var::FORCE_AUTORECONF);
    if is_kept && !inputs.is_empty() {
        log::warn!(
            "{}: its source comes with a configure script; set FORCE_AUTORECONF=1 to have that made from {}",
            package.name,
            text::some_of(inputs.iter().map(|it| it.display()))
        );
    }
}
