//! `configure_autotools`: does what must be done before a source can be configured, such as
//! generating its configure script.

use super::build_system;
use super::context::StepContext;
use anyhow::Result;

/// The build system cannot be detected before the source is prepared, so each one gets its turn.
pub fn run(context: &mut StepContext) -> Result<()> {
    for system in build_system::candidates(&context.vars) {
        system.prepare_source(context)?;
        system.prepare_build_dir(context)?;
    }
    Ok(())
}
