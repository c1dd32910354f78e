//! `configure_clean`: empties the build directory, unless the source is there, and enters it.

use super::context::StepContext;
use super::{build_system, directories};
use crate::fs;
use crate::recipe::{Step, Var};
use anyhow::Result;

pub fn run(context: &mut StepContext) -> Result<()> {
    let build_dir = context.vars.path(Var::BUILD_DIR);
    if !context.vars.builds_in_source() {
        directories::empty(context, &build_dir)?;
        context.build_dir_is_unbuilt = true;
    }
    fs::mkdirs(&build_dir)?;
    context.cwd = build_dir;

    // Restores the files that `configure_autotools` wrote into the build directory in an earlier
    // run.
    let was_prepared_earlier = context.package.steps.contains(Step::ConfigureAutotools)
        && !context.planned.contains(Step::ConfigureAutotools);
    if was_prepared_earlier {
        prepare_build_dir(context)?;
    }
    Ok(())
}

/// Writes what `configure` expects to find in the build directory.
pub fn prepare_build_dir(context: &StepContext) -> Result<()> {
    for system in build_system::candidates(&context.vars) {
        system.prepare_build_dir(context)?;
    }
    Ok(())
}
