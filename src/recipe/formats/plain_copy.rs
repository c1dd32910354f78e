//! Lets a recipe's scripts run although they were saved with CRLF, a byte-order mark or UTF-16.
//!
//! The tree is never changed. The recipe runs from a plain copy of the tree, in which those files
//! are plain text. Everything else in the copy is a link to the tree, so that a script finds the
//! files that it names relative to itself.

use crate::fs::{self, Links};
use crate::recipe::patches::is_named_as_patch;
use crate::recipe::{Package, Tree};
use crate::text;
use anyhow::Result;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// The shell variables that point a package's adapter at a plain copy, if its recipe needs a copy.
pub fn plain_copy_variables(tree: &Tree, package: &Package) -> Result<Vec<(&'static str, String)>> {
    let recipe = tree.root.join(&package.file);
    let Some(copy) = PlainCopy::of(&tree.root, &recipe, &package.extras.scripts)? else {
        return Ok(Vec::new());
    };

    let copy_root = tree.settings.store.plain_recipe_dir(&package.name);
    let recipe = copy.write(&copy_root)?;
    Ok(vec![
        ("__cm_plain_tree", copy_root.display().to_string()),
        ("__cm_recipe", recipe.display().to_string()),
    ])
}

/// The contents of a plain copy. Its paths are relative to the tree.
pub struct PlainCopy<'a> {
    root: &'a Path,
    recipe: &'a Path,
    converted: BTreeMap<PathBuf, Vec<u8>>,
}

impl<'a> PlainCopy<'a> {
    /// `None` if all the `scripts` are plain already. Some may not exist.
    pub fn of(root: &'a Path, recipe: &'a Path, scripts: &[PathBuf]) -> Result<Option<Self>> {
        let mut converted = BTreeMap::new();
        for script in scripts {
            let script = fs::normalize(script);
            if let Ok(relative) = script.strip_prefix(root)
                && script.is_file()
                && let Cow::Owned(plain) = to_plain(&script, &fs::read(&script)?)
            {
                converted.insert(relative.to_owned(), plain);
            }
        }

        if converted.is_empty() {
            return Ok(None);
        }
        Ok(Some(Self {
            root,
            recipe: recipe.strip_prefix(root)?,
            converted,
        }))
    }

    /// Writes the copy, and returns the recipe's path in it.
    pub fn write(&self, copy_root: &Path) -> Result<PathBuf> {
        fs::remove(copy_root)?;
        self.write_directory(Path::new(""), copy_root)?;
        Ok(copy_root.join(self.recipe))
    }

    fn write_directory(&self, directory: &Path, copy_root: &Path) -> Result<()> {
        fs::mkdirs(&copy_root.join(directory))?;

        for original in fs::list(&self.root.join(directory))? {
            let relative = original.strip_prefix(self.root)?;
            let copy = copy_root.join(relative);
            let mut wanted = self
                .converted
                .keys()
                .map(PathBuf::as_path)
                .chain([self.recipe]);

            if let Some(plain) = self.converted.get(relative) {
                fs::write(&copy, plain)?;
                fs::chmod(&copy, original.metadata()?.mode() & 0o777)?;
            } else if original.is_dir() && wanted.any(|path| path.starts_with(relative)) {
                self.write_directory(relative, copy_root)?;
            } else if relative.starts_with(self.recipe) && original.exists() {
                // Copy the recipe's own files, since a script may install them with `cp -a`, which
                // would install a link.
                fs::copy(&fs::resolve(&original), &copy, Links::Keep)?;
            } else {
                fs::symlink(&original, &copy)?;
            }
        }
        Ok(())
    }
}

/// The content as plain text. A patch keeps its CRLF, which the files that it changes may have too.
fn to_plain<'b>(path: &Path, content: &'b [u8]) -> Cow<'b, [u8]> {
    if is_named_as_patch(path) {
        text::to_byte_text(content)
    } else {
        text::to_script(content)
    }
}
