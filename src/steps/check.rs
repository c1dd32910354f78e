//! Runs a package's own tests. Under `--test`, this is the last part of the step `build`.

use super::build_system;
use super::context::StepContext;
use anyhow::Result;

pub fn run(context: &mut StepContext) -> Result<()> {
    build_system::detect(context).test(context)
}
