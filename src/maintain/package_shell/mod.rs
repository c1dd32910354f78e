//! The package shell: the user's `$SHELL` where the build stopped.
//!
//! `environment` restores what the last step saw, and `shortcuts` adds the commands `$R`, `$RS`
//! and `$D`. `old_version` hides what the build would not see.

mod environment;
mod old_version;
mod shortcuts;

use super::local_patch;
use crate::fs;
use crate::recipe::{Package, PackageId, Tree};
use crate::state::{StatusChecker, StatusSource, stamps};
use anyhow::{Context, Result};
use environment::ShellEnvironment;
use old_version::HiddenVersion;
use std::path::Path;
use std::process::ExitStatus;

const DEFAULT_SHELL: &str = "/bin/sh";

/// Whether a build has got as far as preparing the package's base directory.
pub fn has_started(checker: &StatusChecker, id: PackageId) -> bool {
    checker.stamps(id).has(stamps::START)
}

/// Whether the shell can be entered without building anything first.
pub fn is_ready(checker: &StatusChecker, id: PackageId) -> bool {
    has_started(checker, id) && checker.existing_dirs(id).build
}

/// Runs the shell until the user leaves it. `driver` is the command line that reaches this tree
/// and prefix, less a command's name.
pub fn enter(tree: &Tree, package: &Package, driver: &[String]) -> Result<ExitStatus> {
    let ShellEnvironment { mut env, dir } = ShellEnvironment::restore(tree, package)?;
    fs::mkdirs(&dir)?;
    local_patch::take_snapshot(tree, package)?;

    let _scripts_dir = shortcuts::install(tree, &package.name, driver, &mut env)?;
    env.insert("PWD".into(), dir.display().to_string());

    let shell = match env.get("SHELL") {
        Some(shell) if !shell.is_empty() => shell,
        _ => DEFAULT_SHELL,
    };
    greet(tree, package, shell, &dir);

    let _hidden = HiddenVersion::begin(tree, package)?;
    let output = duct::cmd!(shell)
        .dir(&dir)
        .full_env(&env)
        .unchecked()
        .run()
        .with_context(|| format!("cannot run {shell}"))?;
    Ok(output.status)
}

fn greet(tree: &Tree, package: &Package, shell: &str, dir: &Path) {
    log::info!(
        "{}: {shell} in {}, with the source in {}\n  \
         $R        rebuild from the start\n  \
         $RS STEP  run a step again\n  \
         $D        write your edits to {}",
        package.name,
        dir.display(),
        package.vars.source_dir().display(),
        tree.local_patch(package).display()
    );
}
