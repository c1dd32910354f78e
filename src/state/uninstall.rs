//! Takes a package out of the prefix, and marks its installing steps as not done.

use super::stamps::StepStamps;
use crate::fs;
use crate::prefix::Prefix;
use crate::recipe::{Step, StepSet};
use anyhow::Result;
use std::path::Path;

/// The package's staged files stay, for the next `install`. `on_removed` is called with each path
/// that goes. Returns the warnings.
pub fn uninstall(
    prefix: &Prefix,
    name: &str,
    on_removed: &mut dyn FnMut(&Path),
) -> Result<Vec<String>> {
    let stamps = StepStamps::new(&prefix.store, name);
    stamps.clear(StepSet::starting_at(Step::Install))?;
    // Any package's configure may have found this one.
    fs::remove(&prefix.store.step_results_dir())?;
    prefix.remove(name, on_removed)
}
