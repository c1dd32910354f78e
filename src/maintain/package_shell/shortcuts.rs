//! The package shell's commands `$R`, `$RS` and `$D`.
//!
//! zsh does not split `$R` into words, so each variable holds the path of a script.

use super::outside;
use crate::named::Named;
use crate::process::Env;
use crate::recipe::{Step, Tree};
use crate::{fs, shell};
use anyhow::Result;
use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;
use tempfile::TempDir;

/// The scripts hold the caller's whole environment, which may include passwords.
const OWNER_ONLY: u32 = 0o700;

/// Shell code that takes the steps off the arguments, and joins them in `$steps`. They end at the
/// first flag or override.
const TAKE_STEPS: &str = r#"steps=${1:?usage: \$RS STEP...}
shift
while [ $# -gt 0 ]; do
	case $1 in -* | *=*) break ;; esac
	steps=$steps,$1
	shift
done
"#;

/// What the shortcuts run.
pub struct ShortcutCommands {
    /// The command line that reaches this tree and prefix, less a command's name.
    pub driver: Vec<String>,
    /// The flags for every build.
    pub options: Vec<String>,
    /// The arguments for the build that follows once the package is finished. There may be none.
    pub remaining_build: Vec<String>,
}

/// Writes the scripts, and sets their variables in `env`. They last as long as the result lives.
pub fn install(
    tree: &Tree,
    package: &str,
    commands: &ShortcutCommands,
    env: &mut Env,
) -> Result<TempDir> {
    let store = &tree.settings.store;
    let scripts_dir = tempfile::Builder::new()
        .prefix("shell-")
        .permissions(Permissions::from_mode(OWNER_ONLY))
        .tempdir_in(store.root())?;

    let crossmill = as_the_caller(&commands.driver, &tree.request.caller_env);
    let build = format!("{crossmill} build {}", shell::join(&commands.options));
    let mut go_on = String::new();
    if !commands.remaining_build.is_empty() {
        let finished = shell::quote_path(&store.state_file(package, Step::Finish.name()));
        let remaining = shell::join(&commands.remaining_build);
        go_on = format!("[ ! -e {finished} ] || {build} {remaining} \"$@\"");
    }

    let package = shell::quote(package);
    let rebuild = format!("{build} -r {package} \"$@\"\n{go_on}");
    let rerun_steps = format!("{TAKE_STEPS}{build} -r {package}:\"$steps\" \"$@\"\n{go_on}");
    let update_patches = format!("{crossmill} update-patches {package} \"$@\"");

    let callers_dir = shell::quote_path(&std::env::current_dir()?);
    for (variable, code) in [("R", rebuild), ("RS", rerun_steps), ("D", update_patches)] {
        let path = scripts_dir.path().join(variable);
        let leave_view = outside::shell_code(scripts_dir.path(), variable)?;
        let script = format!("#!/bin/sh\n{leave_view}\nset -e\ncd {callers_dir}\n{code}\n");
        fs::write_script(&path, script)?;
        env.insert(variable.into(), path.display().to_string());
    }
    Ok(scripts_dir)
}

/// Shell code that runs `driver` in the caller's environment, since the package's own variables
/// would count as overrides. More arguments may follow it.
fn as_the_caller(driver: &[String], caller_env: &Env) -> String {
    let assignments = caller_env
        .iter()
        .filter(|(name, _)| shell::is_name(name))
        .map(|(name, value)| format!("{name}={value}"));
    format!(
        "env -i {} {}",
        shell::join(assignments),
        shell::join(driver)
    )
}
