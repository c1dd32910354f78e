//! `new`: writes a recipe for an archive, a directory or a git repository.
//!
//! `fetch` gets the source into a scratch directory. `build_system` sees how it is built, and
//! `naming` what it is called. Both `source_variables` and `build_system` yield `recipe_line`s,
//! which `recipe_file` writes into the tree.

mod build_system;
mod fetch;
mod naming;
mod recipe_file;
mod recipe_line;
mod source_variables;

use crate::fs;
use crate::recipe::Tree;
use crate::source::Fetcher;
use anyhow::Result;
use naming::PackageNaming;
use std::path::PathBuf;

/// What the user asks of `new`.
pub struct NewRecipeRequest<'a> {
    /// A URL, a path, or `[subdir=]URL[@branch]` for git.
    pub url: &'a str,
    pub name: Option<&'a str>,
    pub group: Option<&'a str>,
}

/// What `new` has written.
pub struct NewRecipe {
    pub name: String,
    /// Empty if the source's name has none.
    pub version: String,
    /// Fits the phrase "built with …".
    pub build_system: &'static str,
    pub file: PathBuf,
}

pub fn create(tree: &Tree, fetcher: &Fetcher, request: &NewRecipeRequest) -> Result<NewRecipe> {
    let source = fetch::fetch(tree, fetcher, request.url)?;
    let build_system = build_system::detect(&source.source_dir())?;
    let naming = PackageNaming::choose(tree, &source, request.name, request.group)?;

    let mut lines = source_variables::lines(&source, &naming)?;
    lines.extend(build_system.lines);

    // The first build then need not download it again.
    if let Some(archive) = source.downloaded_archive() {
        let package_downloads = tree.settings.download_dir.join(&naming.name);
        fs::merge_move(archive, &package_downloads.join(source.file_name()))?;
    }

    let file = recipe_file::write(tree, &naming, &lines)?;
    Ok(NewRecipe {
        name: naming.name,
        version: naming.version,
        build_system: build_system.name,
        file,
    })
}
