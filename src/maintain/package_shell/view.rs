//! Runs the package shell of an isolated build, which sees what that build saw.

use super::outside;
use crate::isolate::{self, Capture, Isolator, ViewRequest, can_be_isolated};
use crate::prefix::Prefix;
use crate::recipe::{Package, Tree};
use anyhow::{Context, Result};
use std::path::Path;
use std::process::{Command, ExitStatus};

/// Whether the package's next build is isolated, or its last one was by a flag.
pub fn is_wanted(tree: &Tree, package: &Package) -> Result<bool> {
    if !can_be_isolated(package) {
        return Ok(false);
    }
    if tree.scope.get(isolate::ISOLATE_SETTING).is_empty() {
        return Ok(Capture::of(&tree.settings.store, &package.name).exists());
    }
    Isolator::is_in_force(tree)
}

/// `scripts_dir` holds the shortcuts.
pub fn run_shell(
    tree: &Tree,
    request: &ViewRequest,
    shell: &str,
    arguments: &[String],
    dir: &Path,
    scripts_dir: &Path,
) -> Result<ExitStatus> {
    let prefix = Prefix::open(&tree.settings);
    let isolator = Isolator::default();
    let view = isolator.view(tree, &prefix, request)?;
    log::info!(
        "{}: isolated, as its build is; {}=0 gives a shell that is not",
        tree[request.id].name,
        isolate::ISOLATE_SETTING
    );

    let mut env = request.env.clone();
    isolate::adjust_environment(tree, &mut env);
    outside::serve(scripts_dir, &mut env)?;

    let mut command = Command::new(shell);
    command.args(arguments).env_clear().envs(env);
    view.sandbox.confine(&mut command, dir)?;
    command
        .status()
        .with_context(|| format!("cannot run {shell}"))
}
