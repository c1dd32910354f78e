//! Files that one package of a checkout lays out at the top of the work directory for later
//! packages, as chainport does with its patches.

use crate::compat::names::WORK_DIR_VARIABLE;
use crate::recipe::{Package, PackageId, Tree};
use std::collections::BTreeSet;
use std::path::PathBuf;

/// The name of the work directory in install specs.
const SPEC_PARAMETER: &str = "%[_workdir]";

/// A file or directory at the top of the work directory, and the package that lays it out.
pub struct WorkDirFile {
    pub path: PathBuf,
    pub writer: PackageId,
}

/// The files that a package names and an earlier package writes.
///
/// No package can read such a file before it is written, so its writer is the first package that
/// names it.
pub fn files_needed_by(tree: &Tree, id: PackageId) -> Vec<WorkDirFile> {
    let mut wanted = paths_in_work_dir(tree, &tree[id]);
    wanted.retain(|path| !tree.packages.values().any(|it| it.vars.base_dir() == path));
    if wanted.is_empty() {
        return Vec::new();
    }

    let mut by_phase = Vec::from_iter(tree.ids());
    by_phase.sort_by_key(|other| &tree[*other].phase);
    let earlier = tree
        .with_dependencies(by_phase)
        .into_iter()
        .take_while(|other| *other != id);

    let mut files = Vec::new();
    for writer in earlier.filter(|other| !tree[*other].disabled) {
        for path in paths_in_work_dir(tree, &tree[writer]) {
            if wanted.remove(&path) {
                files.push(WorkDirFile { path, writer });
            }
        }
    }
    files
}

/// The paths at the top of the work directory that the package's variables and hooks name.
fn paths_in_work_dir(tree: &Tree, package: &Package) -> BTreeSet<PathBuf> {
    if !package.compat.lets_hooks_write_to_work_dir() {
        return BTreeSet::new();
    }

    let work_dir = tree.settings.work_dir.to_string_lossy();
    let variables = package.vars.iter().map(|(_, value)| &value.text);
    let hooks = package.hooks.code.outline.functions.values();

    let mut names = BTreeSet::new();
    for text in variables.chain(hooks) {
        let text = text.replace(['{', '}', '"'], "");
        for spelling in [&work_dir, SPEC_PARAMETER, WORK_DIR_VARIABLE] {
            for rest in text.split(&format!("{spelling}/")).skip(1) {
                let is_end = |c: char| !c.is_alphanumeric() && !"-_.+$".contains(c);
                names.extend(rest.split(is_end).next().map(String::from));
            }
        }
    }
    names.retain(|name| !name.is_empty() && !name.contains('$'));
    names
        .iter()
        .map(|name| tree.settings.work_dir.join(name))
        .collect()
}
