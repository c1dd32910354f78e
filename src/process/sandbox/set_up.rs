//! The hidden command that makes a sandbox.
//!
//! It reads a plan from one line of its input, and answers with [`READY`] or with what went wrong.
//! It then waits for its input to end, so that the driver can open its namespaces.

use super::plan::SandboxPlan;
use super::{mounts, namespaces};
use anyhow::Result;
use std::io::{self, Write};

pub const COMMAND: &str = "internal-sandbox";

pub(super) const READY: &str = "ready";

pub fn run() -> Result<()> {
    let mut line = String::new();
    io::stdin().read_line(&mut line)?;
    let plan = serde_json::from_str(&line)?;

    match carry_out(&plan) {
        Ok(()) => writeln!(io::stdout(), "{READY}")?,
        Err(error) => writeln!(io::stdout(), "{error:#}")?,
    }

    io::copy(&mut io::stdin(), &mut io::sink())?;
    Ok(())
}

fn carry_out(plan: &SandboxPlan) -> Result<()> {
    namespaces::enter_new(plan)?;
    if !plan.mounts.is_empty() {
        mounts::make_all(&plan.mounts)?;
    }
    Ok(())
}
