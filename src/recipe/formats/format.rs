//! What a recipe format must provide.

use super::recipe_edit::{DigestOf, RecipeEdit, Respell};
use crate::fs;
use crate::recipe::source::Source;
use crate::recipe::{Package, Tree};
use anyhow::Result;
use std::path::{Path, PathBuf};

/// Another system's way of writing recipes. In every method, `recipe` is the directory or file that
/// describes one package.
pub trait RecipeFormat {
    /// Whether `recipe` is in this format.
    fn detect(&self, recipe: &Path) -> bool;

    /// Fills in the package's variables, dependencies, sources and steps.
    ///
    /// An error becomes the package's fault, and other packages still build. What was filled in
    /// before the error is kept, so that `info` can show it.
    fn read(&self, tree: &Tree, recipe: &Path, package: &mut Package) -> Result<()>;

    fn adapter(&self) -> Adapter;

    /// The file that `edit` opens.
    fn main_file(&self, recipe: &Path) -> PathBuf;

    /// Works out how the recipe must change to hold the digests of `sources`, in its own style.
    /// `None` if the format has no place for checksums.
    fn edit_checksums(
        &self,
        recipe: &Path,
        sources: &[Source],
        digest_of: &DigestOf,
    ) -> Result<Option<RecipeEdit>>;

    /// Works out how the recipe must change to name another version. It gives no edits if the
    /// format has no fixed place for a version and its sources.
    fn edit_version(&self, _recipe: &Path, _respell: &Respell) -> Result<Vec<RecipeEdit>> {
        Ok(Vec::new())
    }

    /// A directory at the top of the tree that holds all recipes of this format, and no others.
    fn reserved_folder(&self) -> Option<&'static str> {
        None
    }

    fn package_name(&self, recipe: &Path) -> String {
        fs::file_name(recipe)
    }

    /// Lets the recipe clean its own build directory, and returns whether it did. It is for a
    /// format whose build directory holds downloads, and so must not be deleted.
    fn clean(&self, _tree: &Tree, _recipe: &Path, _package: &Package) -> Result<bool> {
        Ok(false)
    }
}

/// The shell code that runs a format's recipes. `common.sh` is sourced before it.
pub struct Adapter {
    /// The code defines hooks named `pkg_<hook_stem>_<step>`.
    pub hook_stem: &'static str,
    pub code: &'static str,
    pub needs_bash: bool,
}
