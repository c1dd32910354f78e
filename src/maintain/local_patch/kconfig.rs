//! Writes what the user has changed with `make menuconfig` to the package's local fragment.

use crate::recipe::kconfig::{self, CONFIG_FILE, Options};
use crate::recipe::{Package, Tree, Var};
use crate::{fs, text};
use anyhow::Result;
use std::path::PathBuf;

/// A fragment that has been written.
pub struct UpdatedFragment {
    pub path: PathBuf,
    /// The names of the options that it sets.
    pub options: Vec<String>,
}

/// `None` if the package has no Kconfig, or its options are as the build left them.
pub fn update_fragment(tree: &Tree, package: &Package) -> Result<Option<UpdatedFragment>> {
    let vars = &package.vars;
    let configured = kconfig::configured_copy(vars);
    let files = [vars.path(Var::BUILD_DIR), vars.source_dir()].map(|dir| dir.join(CONFIG_FILE));
    let Some(file) = files
        .iter()
        .find(|file| file.is_file() && configured.is_file())
    else {
        return Ok(None);
    };

    let current = Options::parse(&text::read(file)?);
    let path = kconfig::local_fragment(tree, package);
    let old_text = text::read_or_empty(&path)?;

    // An option of the old fragment may have been changed back.
    let mut options = Options::parse(&old_text).with_values_of(&current);
    let changed = current.differing_from(&Options::parse(&text::read(&configured)?));
    let is_unchanged = changed.is_empty()
        && options
            .differing_from(&Options::parse(&old_text))
            .is_empty();
    if is_unchanged {
        return Ok(None);
    }

    options.add(changed);
    fs::write_atomic(&path, options.laid_over(&old_text))?;
    let options = options.names().cloned().collect();
    Ok(Some(UpdatedFragment { path, options }))
}
