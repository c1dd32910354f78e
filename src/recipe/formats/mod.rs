//! Recipes that were written for other systems, with one directory or file for each package.
//!
//! Each format is a module that implements [`RecipeFormat`] and is listed in [`FORMATS`]. It reads
//! a recipe into an ordinary [`Package`], and brings an adapter: shell code whose hooks run the
//! recipe's own scripts. [`repositories`] finds the directories that hold such recipes, and
//! [`declaration`] does the part of making a package that is the same for every format.
//! [`plain_copy`] gives an adapter scripts that the system can run, however they were saved.

mod carbs;
mod declaration;
mod format;
mod mingw;
mod plain_copy;
mod recipe_edit;
mod repositories;
mod rock;

use crate::fs;
use crate::recipe::{Package, Packages, Tree};
use anyhow::Result;
use declaration::Declarer;
use std::path::{Path, PathBuf};

pub use format::RecipeFormat;
pub use plain_copy::plain_copy_variables;
pub use recipe_edit::{RecipeEdit, read_for_editing, rewrite_matches, takes_checksum};

/// The recipe formats. If several recognise a recipe, the first wins.
const FORMATS: &[&dyn RecipeFormat] = &[&rock::Rock, &carbs::Carbs, &mingw::MingwCrossPkg];

/// Whether the directory holds any recipe of these formats.
pub(crate) fn has_any(root: &Path) -> bool {
    repositories::find(root, FORMATS)
        .iter()
        .flat_map(|repository| repositories::visible_entries(repository))
        .any(|path| format_of(&path).is_some())
}

/// Adds each repository as a group, and each recipe in it as a package.
pub(crate) fn add_packages(tree: &mut Tree, packages: &mut Packages) -> Result<()> {
    let repositories = repositories::find(&tree.root, FORMATS);
    let mut declarer = Declarer::new(tree, packages);

    for repository in repositories {
        for recipe in repositories::visible_entries(&repository) {
            if let Some(format) = format_of(&recipe) {
                declarer.add(format, &repository, &recipe);
            }
        }
    }
    carbs::depend_on_assumed_tools(packages);
    Ok(())
}

/// The format of the recipe at `path`, by the files that are there. `None` for a group file.
pub fn format_of(path: &Path) -> Option<&'static dyn RecipeFormat> {
    let folder = fs::file_name(path.parent().unwrap_or(path));
    let mut formats = FORMATS.iter().copied();

    let folder_owner = formats
        .clone()
        .find(|format| format.reserved_folder() == Some(folder.as_str()));
    match folder_owner {
        Some(format) => format.detect(path).then_some(format),
        None => formats.find(|format| format.reserved_folder().is_none() && format.detect(path)),
    }
}

/// The file in which a package's recipe is mostly written.
pub fn main_file(tree: &Tree, package: &Package) -> PathBuf {
    let recipe = tree.root.join(&package.file);
    match format_of(&recipe) {
        Some(format) => format.main_file(&recipe),
        None => recipe,
    }
}

/// Has the recipe clean its own build directory, if its format works that way. Returns whether it
/// does; if not, cleaning is left to the caller.
pub fn clean_by_recipe(tree: &Tree, package: &Package) -> Result<bool> {
    let recipe = tree.root.join(&package.file);
    match format_of(&recipe) {
        Some(format) => format.clean(tree, &recipe, package),
        None => Ok(false),
    }
}
