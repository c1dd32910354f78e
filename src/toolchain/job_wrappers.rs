//! Puts shims named after ninja, samu and bmake first on `PATH`. They make these tools keep to the
//! job budget, whoever starts them: a step, a hook, a recipe's script, CMake or Meson.
//!
//! A configured build may remember a shim's path. So the shims stay after the run, and outside a
//! run they only start the tool.

use super::shims::{leave_path_code, put_first_on_path};
use crate::named::Named;
use crate::process::job_client::{JobTool, SERIAL_VARIABLE, launcher_arguments};
use crate::process::sandbox::which_in;
use crate::process::supervisor::RUN_MARKER;
use crate::process::{Command, Env, own_path, which};
use crate::recipe::{Var, Vars};
use crate::store::Store;
use crate::{fs, shell};
use anyhow::Result;
use std::path::Path;

/// Writes the shims for the tools that a package can find, and puts them on its `PATH`.
pub fn apply(store: &Store, env: &mut Env, vars: &Vars) -> Result<()> {
    let mut has_any = false;
    for name in JobTool::names() {
        // A missing tool gets no shim, or builds would detect the tool.
        let script = store.job_wrappers_dir().join(name);
        if which(name, env).is_some() {
            write_script(store, &script, name)?;
            has_any = true;
        } else if script.exists() {
            fs::remove(&script)?;
        }
    }

    if has_any {
        put_first_on_path(&store.job_wrappers_dir(), env);
    }
    if vars
        .words(Var::MAKEFLAGS_PARALLELISE)
        .any(|word| word == "-j1")
    {
        env.insert(SERIAL_VARIABLE.into(), "1".into());
    }
    Ok(())
}

/// Applies the job budget to a command that bypasses the shims, by calling a tool with its path or
/// another name.
pub fn wrap_if_needed(store: &Store, mut command: Command) -> Result<Command> {
    let Some(program) = which_in(&command.program, &command.env, command.sandbox.as_ref()) else {
        return Ok(command);
    };
    if program.starts_with(store.job_wrappers_dir()) || JobTool::at(&program).is_none() {
        return Ok(command);
    }

    let launcher = arguments(store, &command.program);
    command.args = [launcher, command.args].concat();
    command.program = own_path()?;
    Ok(command)
}

fn write_script(store: &Store, script: &Path, name: &str) -> Result<()> {
    let leave_path = leave_path_code(&store.job_wrappers_dir());
    let launcher = shell::join([own_path()?].iter().chain(&arguments(store, name)));
    let text = format!(
        "#!/bin/sh\n\
         [ -z \"${{{RUN_MARKER}-}}\" ] || exec {launcher} \"$@\"\n\
         {leave_path}\n\
         exec {name} \"$@\"\n"
    );

    let is_current = fs::read(script).is_ok_and(|old| old == text.as_bytes());
    if !is_current {
        fs::write_script(script, text)?;
    }
    Ok(())
}

fn arguments(store: &Store, program: &str) -> Vec<String> {
    launcher_arguments(&store.jobserver_pipe(), &store.job_wrappers_dir(), program)
}
