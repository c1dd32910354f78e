//! The package shell: the user's `$SHELL` where the build stopped.
//!
//! `environment` restores what the last step saw, and `old_version` hides what the build would not
//! see. `build_tools` makes `make` and its like do what the steps do, and `shortcuts` adds the
//! commands `$R`, `$RS` and `$D`.
//!
//! The shell of an isolated build runs in a `view` like that build's, and its shortcuts `outside`.

mod build_tools;
mod environment;
mod old_version;
pub mod outside;
mod shortcuts;
mod view;

pub use shortcuts::ShortcutCommands;

use super::local_patch;
use crate::fs;
use crate::isolate::{ViewRequest, ViewWrites};
use crate::recipe::{Package, PackageId, Tree};
use crate::report::Reporter;
use crate::state::{StatusChecker, StatusSource, stamps};
use crate::toolchain::{Toolchain, shims};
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

/// Runs the shell until the user leaves it.
pub fn enter(
    tree: &Tree,
    id: PackageId,
    commands: &ShortcutCommands,
    reporter: &Reporter,
) -> Result<ExitStatus> {
    let package = &tree[id];
    let mut start = ShellEnvironment::restore(tree, package)?;
    fs::mkdirs(&start.dir)?;
    local_patch::take_snapshot(tree, package)?;

    let is_isolated = view::is_wanted(tree, package)?;
    let scripts_dir = shortcuts::install(tree, &package.name, commands, &mut start.env)?;
    let tools_dir = scripts_dir.path().join("bin");
    let toolchain = Toolchain::of_package(tree, package, &start.vars, &start.step_env);
    build_tools::install_helper(&toolchain, &tools_dir)?;

    let mut dir = start.dir.clone();
    if let Some(rehearsal) = build_tools::rehearse(tree, id, &start, reporter)? {
        build_tools::install(&rehearsal, &start, &tools_dir)?;
        if rehearsal.build.common.cwd.is_dir() {
            dir = rehearsal.build.common.cwd;
        }
    }

    let mut env = start.env;
    shims::put_first_on_path(&tools_dir, &mut env);
    env.insert("PWD".into(), dir.display().to_string());

    let shell = match env.get("SHELL") {
        Some(shell) if !shell.is_empty() => shell,
        _ => DEFAULT_SHELL,
    };
    greet(tree, package, shell, &dir);

    if is_isolated {
        let request = ViewRequest {
            id,
            vars: &start.vars,
            env: &env,
            writes: ViewWrites::Discarded,
        };
        return view::run_shell(tree, &request, shell, &dir, scripts_dir.path());
    }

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
