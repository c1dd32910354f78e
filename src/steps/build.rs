//! `build`: compiles the package.

use super::build_system;
use super::context::StepContext;
use anyhow::Result;

pub fn run(context: &mut StepContext) -> Result<()> {
    build_system::detect(context).build(context)
}
