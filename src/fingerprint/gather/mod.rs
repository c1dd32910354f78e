//! Collects what goes into a package's build from its recipe.
//!
//! `variables`, `sources`, `hooks` and `files` each add their kinds of input to a `Gatherer`.
//! `ignored` and `job_counts` say what does not count, and `restart` which step a change goes back
//! to. [`TreeDefaults`] holds what is the same for every package.

mod defaults;
mod files;
mod gatherer;
mod hooks;
mod ignored;
mod job_counts;
pub mod restart;
mod sources;
mod variables;

pub use defaults::TreeDefaults;

use super::digest_cache::DigestCache;
use super::inputs::Inputs;
use crate::recipe::{Package, Tree};
use anyhow::Result;
use gatherer::Gatherer;

/// All of the package's inputs but those that come from other packages.
pub fn of_recipe(
    tree: &Tree,
    package: &Package,
    digests: &DigestCache,
    defaults: &TreeDefaults,
) -> Result<Inputs> {
    let mut gatherer = Gatherer {
        tree,
        package,
        digests,
        defaults,
        inputs: Inputs::default(),
    };

    gatherer.add_package_variables()?;
    gatherer.add_build_settings();
    gatherer.add_exported_variables()?;
    gatherer.add_sources()?;
    gatherer.add_patches()?;
    gatherer.add_code_tags();
    gatherer.add_recipe_files()?;
    gatherer.add_hooks()?;
    gatherer.add_own_folder_unless_named()?;
    Ok(gatherer.inputs)
}
