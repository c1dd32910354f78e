//! `configure_autotools`: does what must be done before a source can be configured, such as
//! generating its configure script.

use super::build_system;
use super::context::StepContext;
use anyhow::Result;

/// Lets every candidate build system prepare the source. Detection only works afterwards.
pub fn run(context: &mut StepContext) -> Result<()> {
    for system in build_system::candidates(&context.vars) {
        system.prepare_source(context)?;
        system.prepare_build_dir(context)?;
    }
    Ok(())
}
