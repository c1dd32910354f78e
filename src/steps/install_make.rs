//! `install_make`: has the build system install into the staging directory.

use super::build_system;
use super::context::StepContext;
use super::staging::fold_prefix::fold_prefix;
use anyhow::Result;

pub fn run(context: &mut StepContext) -> Result<()> {
    build_system::detect(context).install(context)?;
    fold_prefix(context)
}
