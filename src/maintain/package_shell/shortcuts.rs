//! The package shell's commands `$R`, `$RS` and `$D`.
//!
//! zsh does not split `$R` into words, so each variable holds the path of a script.

use super::outside;
use crate::process::Env;
use crate::recipe::Tree;
use crate::{fs, shell};
use anyhow::Result;
use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;
use tempfile::TempDir;

/// The scripts hold the caller's whole environment, which may include passwords.
const OWNER_ONLY: u32 = 0o700;

/// Writes the scripts, and sets their variables in `env`. They last as long as the result lives.
pub fn install(tree: &Tree, package: &str, driver: &[String], env: &mut Env) -> Result<TempDir> {
    let scripts_dir = tempfile::Builder::new()
        .prefix("shell-")
        .permissions(Permissions::from_mode(OWNER_ONLY))
        .tempdir_in(tree.settings.store.root())?;

    let crossmill = as_the_caller(driver, &tree.request.caller_env)?;
    let rebuild = format!("{crossmill} build -P -r {package} \"$@\"");
    let rerun_steps = format!(
        "steps=${{1:?usage: \\$RS STEP[,STEP...]}}\n\
         shift\n\
         {crossmill} build -P -r \"{package}:$steps\" \"$@\""
    );
    let update_patches = format!("{crossmill} update-patches {package} \"$@\"");

    for (variable, code) in [("R", rebuild), ("RS", rerun_steps), ("D", update_patches)] {
        let path = scripts_dir.path().join(variable);
        let leave_view = outside::shell_code(scripts_dir.path(), variable)?;
        fs::write_script(&path, format!("#!/bin/sh\n{leave_view}\n{code}\n"))?;
        env.insert(variable.into(), path.display().to_string());
    }
    Ok(scripts_dir)
}

/// Shell code that runs `driver` in the caller's directory and environment, since the package's
/// own variables would count as overrides. More arguments may follow it.
fn as_the_caller(driver: &[String], caller_env: &Env) -> Result<String> {
    let assignments = caller_env
        .iter()
        .filter(|(name, _)| shell::is_name(name))
        .map(|(name, value)| format!("{name}={value}"));

    Ok(format!(
        "cd {} || exit\nexec env -i {} {}",
        shell::quote_path(&std::env::current_dir()?),
        shell::join(assignments),
        shell::join(driver)
    ))
}
