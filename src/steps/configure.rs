//! `configure`: finds the source's build system, and has it configure the build directory.

use super::build_system;
use super::context::StepContext;
use crate::fs;
use crate::recipe::Var;
use anyhow::Result;

pub fn run(context: &mut StepContext) -> Result<()> {
    let compat = context.package.compat;

    if compat.makes_configure_script_executable() {
        make_script_executable(context)?;
    }

    let system = build_system::detect(context);
    if !compat.ignores_unusable_configure_type() {
        build_system::check_configure_type(context)?;
        build_system::warn_of_unused_options(context, system);
    }

    system.configure(context)
}

/// Makes the configure script executable. A ZIP archive from Windows has no execute bits.
fn make_script_executable(context: &StepContext) -> Result<()> {
    let script = context.vars.path(Var::CONFIGURE);
    let is_own_file = script.is_file() && script.starts_with(context.vars.base_dir());

    if is_own_file && !fs::is_executable(&script) {
        fs::chmod(&script, 0o755)?;
    }
    Ok(())
}
