//! Takes a package out of the prefix, and marks its installing steps as not done.

use super::stamps::StepStamps;
use crate::fs;
use crate::prefix::Prefix;
use crate::recipe::{Step, StepSet};
use anyhow::Result;
use std::path::Path;

/// Removes the package, but keeps its stage for the next `install`. `on_removed` is called with
/// each removed path. Returns the warnings.
pub fn uninstall(
    prefix: &Prefix,
    name: &str,
    on_removed: &mut dyn FnMut(&Path),
) -> Result<Vec<String>> {
    let stamps = StepStamps::new(&prefix.store, name);
    stamps.clear(StepSet::starting_at(Step::Install))?;
    // Discard configure's saved results, since any package's configure may have found this package.
    fs::remove(&prefix.store.step_results_dir())?;
    prefix.remove(name, on_removed)
}
