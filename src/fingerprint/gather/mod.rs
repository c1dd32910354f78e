//! Collects the inputs that come from a package's recipe. Here a thing "counts" if it is an input.
//!
//! `variables`, `sources`, `hooks` and `files` each add their kinds of input to a `Gatherer`.
//! `indirect_files` adds the files that no path names directly, using `path_patterns`. `ignored`,
//! `job_counts` and `spacing` say what does not count. `restart` gives the step that a build
//! restarts from after a change. [`TreeDefaults`] holds the data that all packages share.

mod defaults;
mod files;
mod gatherer;
mod hooks;
mod ignored;
mod indirect_files;
mod job_counts;
mod path_patterns;
pub mod restart;
mod sources;
mod spacing;
mod variables;

pub use defaults::TreeDefaults;
pub use ignored::may_keep_inputs;

use super::digest_cache::DigestCache;
use super::edition::{Edition, Rule};
use super::inputs::Inputs;
use crate::recipe::{Package, Tree};
use anyhow::Result;
use gatherer::Gatherer;
use std::collections::HashSet;

/// All of the package's inputs, except the inputs that come from other packages.
pub fn of_recipe(
    tree: &Tree,
    package: &Package,
    digests: &DigestCache,
    defaults: &TreeDefaults,
    edition: Edition,
) -> Result<Inputs> {
    let mut gatherer = Gatherer {
        tree,
        package,
        digests,
        defaults,
        edition,
        inputs: Inputs::default(),
        naming_texts: Vec::new(),
        folder_links: Vec::new(),
        read_scripts: HashSet::new(),
    };

    gatherer.add_package_variables()?;
    gatherer.add_build_settings();
    gatherer.add_exported_variables()?;
    gatherer.add_sources()?;
    gatherer.add_patches()?;
    gatherer.add_code_tags();
    gatherer.add_recipe_files()?;
    gatherer.add_kconfig_files()?;
    gatherer.add_hooks()?;
    gatherer.add_own_folder_unless_named()?;

    if !edition.has(Rule::RetiredVariablesIgnored) {
        gatherer.add_make_verbosity()?;
    }
    if edition.has(Rule::KeptVariables) {
        gatherer.add_kept_variables();
    }
    if edition.has(Rule::DisabledStages) {
        gatherer.add_disabled_stages()?;
    }
    if edition.has(Rule::IndirectFiles) {
        gatherer.add_indirect_files()?;
    }
    Ok(gatherer.inputs)
}
