//! The package shell: the user's `$SHELL` where the build stopped.
//!
//! `environment` restores what the last step saw, and `old_version` hides from `make` what the build
//! would not see. `build_tools` makes `make` and its like do what the steps do, and `shortcuts` adds the
//! commands `$R`, `$RS` and `$D`. `start_up` keeps those on `PATH`.
//!
//! The shell of an isolated build runs in a `view` like that build's, and its shortcuts `outside`.

mod build_tools;
mod environment;
pub mod old_version;
pub mod outside;
mod shortcuts;
mod start_up;
mod view;

pub use shortcuts::ShortcutCommands;

use super::local_patch;
use crate::fs;
use crate::isolate::{ViewRequest, ViewWrites};
use crate::plan::Reason;
use crate::recipe::{Package, PackageId, Step, Tree};
use crate::report::Reporter;
use crate::state::{StatusChecker, StatusSource, stamps};
use crate::toolchain::{Toolchain, shims};
use anyhow::{Context, Result};
use environment::ShellEnvironment;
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

/// Warns if the source was unpacked and patched for another recipe than today's.
pub fn warn_if_out_of_date(tree: &Tree, checker: &StatusChecker, id: PackageId) -> Result<()> {
    let mut changes = checker.status(id)?.changes;
    changes.retain(|change| change.step <= Step::FetchExtract);
    if !changes.is_empty() {
        let reason = Reason::Changed(changes);
        log::warn!(
            "{}: this source is out of date ({reason}); $R unpacks it anew",
            tree[id].name
        );
    }
    Ok(())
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
    let failed_patch = local_patch::lay_out_failed_patch(tree, package)?;
    local_patch::take_snapshot(tree, package)?;

    let is_isolated = view::is_wanted(tree, package)?;
    let scripts_dir = shortcuts::install(tree, &package.name, commands, &mut start.env)?;
    let tools_dir = scripts_dir.path().join("bin");
    let toolchain = Toolchain::of_package(tree, package, &start.vars, &start.step_env);
    build_tools::install_helper(&toolchain, &tools_dir)?;

    let mut dir = start.dir.clone();
    if let Some(rehearsal) = build_tools::rehearse(tree, id, &start, reporter)? {
        let mut enter_view = String::new();
        if !is_isolated {
            enter_view = old_version::shell_code(tree, id, scripts_dir.path())?;
        }
        build_tools::install(&rehearsal, &start, &tools_dir, &enter_view)?;
        if rehearsal.build.common.cwd.is_dir() {
            dir = rehearsal.build.common.cwd;
        }
    }

    let mut env = start.env;
    shims::put_first_on_path(&tools_dir, &mut env);
    env.insert("PWD".into(), dir.display().to_string());

    let shell = match env.get("SHELL") {
        Some(shell) if !shell.is_empty() => shell.clone(),
        _ => DEFAULT_SHELL.into(),
    };
    let arguments = start_up::prepare(&shell, scripts_dir.path(), &mut env)?;

    greet(tree, package, &shell, &dir, commands);
    if let Some(note) = failed_patch {
        log::warn!("{}: {note}", package.name);
    }

    if is_isolated {
        let request = ViewRequest {
            id,
            vars: &start.vars,
            env: &env,
            writes: ViewWrites::Discarded,
        };
        return view::run_shell(tree, &request, &shell, &arguments, &dir, scripts_dir.path());
    }

    let output = duct::cmd(&shell, arguments)
        .dir(&dir)
        .full_env(&env)
        .unchecked()
        .run()
        .with_context(|| format!("cannot run {shell}"))?;
    Ok(output.status)
}

fn greet(tree: &Tree, package: &Package, shell: &str, dir: &Path, commands: &ShortcutCommands) {
    let mut afterwards = "";
    if !commands.remaining_build.is_empty() {
        afterwards = ", and go on with the build";
    }
    log::info!(
        "{}: {shell} in {}, with the source in {}\n  \
         $R        rebuild from the start{afterwards}\n  \
         $RS STEP  run one or more steps again\n  \
         $D        write your edits to {}",
        package.name,
        dir.display(),
        package.vars.source_dir().display(),
        local_patch::default_patch(tree, package).display()
    );
}
