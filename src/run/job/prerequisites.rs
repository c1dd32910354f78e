//! Checks that this machine has the programs and files that a package's group needs.

use crate::process::{Env, which};
use crate::recipe::Package;
use crate::run::context::JobContext;
use anyhow::{Result, bail};
use std::path::Path;

const DEFAULT_HINT: &str = "install what is missing, or add it to PATH";

pub fn check_prerequisites(context: &JobContext, package: &Package) -> Result<()> {
    let Some(group) = context.shared.tree.groups.get(&package.group) else {
        return Ok(());
    };

    let mut missing: Vec<&str> = group.prereqs.iter().map(String::as_str).collect();
    missing.retain(|name| !is_present(name, context.base_env));
    if missing.is_empty() {
        return Ok(());
    }

    let hint = if group.prereqs_hint.is_empty() {
        DEFAULT_HINT
    } else {
        &group.prereqs_hint
    };
    bail!(
        "its group {} needs {}, which this machine lacks\n  {hint}",
        group.name,
        missing.join(", ")
    )
}

/// Whether a prerequisite exists. It is an absolute path, or the name of a program.
fn is_present(prerequisite: &str, env: &Env) -> bool {
    if prerequisite.starts_with('/') {
        Path::new(prerequisite).exists()
    } else {
        which(prerequisite, env).is_some()
    }
}
