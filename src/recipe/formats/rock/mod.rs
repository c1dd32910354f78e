//! ROCK Linux recipes: `<name>.desc`, with an optional `<name>.conf`, patches, and `.doc` and
//! `.init` files.
//!
//! [`desc`] parses the tags of the `.desc` file, and [`download`] its `[D]` lines. [`conf`] looks
//! through the shell code of the `.conf` file, which `adapter.bash` runs, with its [`system_paths`]
//! redirected into the stage. [`reading`] makes a package from these parts.

mod conf;
mod desc;
mod download;
mod reading;
mod system_paths;

use super::format::{Adapter, RecipeFormat};
use super::recipe_edit::{DigestOf, RecipeEdit, Respell, read_for_editing, rewrite_matches};
use crate::recipe::source::{Checksum, Source};
use crate::recipe::{Package, Tree};
use anyhow::Result;
use regex::bytes::Regex;
use std::path::{Path, PathBuf};

pub struct Rock;

impl RecipeFormat for Rock {
    fn detect(&self, recipe: &Path) -> bool {
        desc::path(recipe).is_file()
    }

    fn read(&self, tree: &Tree, recipe: &Path, package: &mut Package) -> Result<()> {
        reading::read(tree, recipe, package)
    }

    fn adapter(&self) -> Adapter {
        Adapter {
            hook_stem: "rock",
            code: conf::ADAPTER_CODE,
            needs_bash: true,
        }
    }

    fn main_file(&self, recipe: &Path) -> PathBuf {
        desc::path(recipe)
    }

    /// Replaces the numeric checksums. An `X`, which waives the check, stays.
    fn edit_checksums(
        &self,
        recipe: &Path,
        sources: &[Source],
        digest_of: &DigestOf,
    ) -> Result<Option<RecipeEdit>> {
        let file = desc::path(recipe);
        let mut content = read_for_editing(&file)?;

        for source in sources {
            let line = download_line_pattern(&source.name)?;
            if line.is_match(&content) {
                let sum = digest_of(source, &Checksum::Cksum(0))?;
                let replacement = format!("${{1}}{sum}${{2}}");
                content = line.replace_all(&content, replacement.as_bytes()).into();
            }
        }
        Ok(Some(RecipeEdit { file, content }))
    }

    /// Changes the first word of `[V]`, and what follows the checksum in each `[D]`.
    fn edit_version(&self, recipe: &Path, respell: &Respell) -> Result<Vec<RecipeEdit>> {
        let patterns = [
            r"(?m-u)^\[V(?:ER|ERSION)?\][ \t]+(?<text>\S+)",
            r"(?m-u)^\[D(?:OWN|OWNLOAD)?\][ \t]+\S+(?<text>[^\n]+)",
        ];

        let file = desc::path(recipe);
        let mut content = read_for_editing(&file)?;
        for pattern in patterns {
            content = rewrite_matches(&content, pattern, respell)?;
        }
        Ok(vec![RecipeEdit { file, content }])
    }
}

/// Matches a file's `[D]` line. The two groups are what stands before and after the checksum.
fn download_line_pattern(file_name: &str) -> Result<Regex> {
    let name = regex::escape(file_name);
    let pattern = format!(r"(?m)^(\[D(?:OWN|OWNLOAD)?\][ \t]+)[0-9]+([ \t]+{name}[ \t])");
    Ok(Regex::new(&pattern)?)
}
