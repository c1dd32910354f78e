//! Scripts that stand in for tools on `PATH`, for builds that call a tool by a name of their own.

use super::description::Toolchain;
use crate::process::Env;
use crate::recipe::Var;
use crate::{fs, shell};
use anyhow::Result;
use std::path::Path;

const COMPILERS_DIR: &str = "compilers";
const ARCHIVER_DIR: &str = "archiver";

/// Makes each of `programs` get `options` before its other arguments, for commands with `env`.
pub(super) fn add_options(
    toolchain: &Toolchain,
    programs: &[&str],
    options: &[String],
    env: &mut Env,
) -> Result<()> {
    let dir = toolchain.files_dir().join(COMPILERS_DIR);
    let leave_path = leave_path_code(&dir);
    let options = shell::join(options);

    for program in programs {
        let command = shell::quote(program);
        let script = format!("#!/bin/sh\n{leave_path}\nexec {command} {options} \"$@\"\n");
        toolchain.write_file(&format!("{COMPILERS_DIR}/{program}"), &script)?;
    }
    put_first_on_path(&dir, env);
    Ok(())
}

/// Makes a plain `ar` start the toolchain's archiver, for commands with `env`.
pub fn stand_in_for_ar(toolchain: &Toolchain, env: &mut Env) -> Result<()> {
    let archiver = toolchain.vars.unless_none(Var::AR);
    if archiver.is_empty() || archiver == "ar" {
        return Ok(());
    }

    // `gcc-ar` starts a plain `ar` in its turn, which must be the real one.
    let dir = toolchain.files_dir().join(ARCHIVER_DIR);
    let leave_path = leave_path_code(&dir);
    let command = shell::join(archiver.split_whitespace());

    let script = format!("#!/bin/sh\n{leave_path}\nexec {command} \"$@\"\n");
    toolchain.write_file(&format!("{ARCHIVER_DIR}/ar"), &script)?;
    put_first_on_path(&dir, env);
    Ok(())
}

/// Shell code with which a script in `dir` takes that directory off `PATH`, so that its own name
/// leads to the real program.
pub fn leave_path_code(dir: &Path) -> String {
    let dir = shell::quote_path(&fs::with_suffix(dir, ":"));
    format!(
        "while case $PATH in *{dir}*) ;; *) false ;; esac; do \
         PATH=${{PATH%%{dir}*}}${{PATH#*{dir}}}; done"
    )
}

pub fn put_first_on_path(dir: &Path, env: &mut Env) {
    if let Some(path) = env.get_mut("PATH") {
        *path = format!("{}:{path}", dir.display());
    }
}
