//! Makes a plain `make`, `ninja` or `cmake --build` in the package shell do what the steps do.
//!
//! A script of the tool's name comes first on `PATH`. It adds the step's arguments and environment
//! to what the user typed.

use super::environment::ShellEnvironment;
use crate::prefix::Prefix;
use crate::process::jobserver::Jobserver;
use crate::process::log_file::LogFile;
use crate::process::{Command, Env, which};
use crate::recipe::{PackageId, Tree, Var};
use crate::report::Reporter;
use crate::source::Fetcher;
use crate::source::http::NetworkMode;
use crate::state::StatusChecker;
use crate::steps::{Rehearsal, RehearsedStep, RunContext, StepContext, StepOptions, StepSetup};
use crate::toolchain::{Toolchain, exports, shims};
use crate::{fs, shell};
use anyhow::Result;
use std::path::Path;

/// The shell patterns for arguments that ask for the whole build.
const WHOLE_BUILD: &str = "'' | -j | -j[0-9] | -j[0-9][0-9]";

/// Asks the steps what they would run, in the state that the shell starts with.
pub fn rehearse(
    tree: &Tree,
    id: PackageId,
    start: &ShellEnvironment,
    reporter: &Reporter,
) -> Result<Option<Rehearsal>> {
    let prefix = Prefix::open(&tree.settings);
    // A build may be running, whose pipe must stay.
    let pipe_dir = tempfile::tempdir()?;
    let shared = RunContext {
        tree,
        options: &StepOptions::default(),
        prefix: &prefix,
        checker: &StatusChecker::new(tree, &prefix),
        fetcher: &Fetcher::new(tree, NetworkMode::Offline)?,
        // With one job, no command names a jobserver, and the user's own `-j` decides.
        jobserver: &Jobserver::new(1, &pipe_dir.path().join("jobs"))?,
        reporter,
    };
    let setup = StepSetup {
        id,
        vars: start.vars.clone(),
        env: start.step_env.clone(),
        log: &LogFile::discard()?,
        planned: tree[id].steps,
        fingerprint: String::new(),
        requested_by_user: false,
    };

    let mut context = StepContext::new(&shared, setup);
    context.cwd = start.dir.clone();
    Rehearsal::of(context)
}

/// Writes `with_toolchain` into `dir`.
pub fn install_helper(toolchain: &Toolchain, dir: &Path) -> Result<()> {
    let helper = exports::write_helper(toolchain)?;
    let script = format!(
        "#!/bin/sh\n{}\nexec {} \"$@\"\n",
        shims::leave_path_code(dir),
        shell::quote_path(&helper)
    );
    fs::write_script(&dir.join(exports::HELPER), script)
}

/// Writes the tools' scripts into `dir`, which is not yet on the `PATH` of `start`. Each begins with
/// the code `first_line`.
pub fn install(
    rehearsal: &Rehearsal,
    start: &ShellEnvironment,
    dir: &Path,
    first_line: &str,
) -> Result<()> {
    let build = &rehearsal.build.common;
    let tool = fs::file_name(Path::new(&build.program));

    let script = format!(
        "#!/bin/sh\n{first_line}\n{}",
        tool_script(rehearsal, start, dir)
    );
    fs::write_script(&dir.join(&tool), &script)?;
    if tool != "ninja" {
        fs::write_script(&dir.join("make"), &script)?;
    }

    let is_cmakes = build.cwd.join("CMakeCache.txt").exists();
    if is_cmakes && which("cmake", &start.env).is_some() {
        let script = cmake_script(&dir.join(&tool), &build.cwd, dir);
        fs::write_script(&dir.join("cmake"), script)?;
    }
    Ok(())
}

fn tool_script(rehearsal: &Rehearsal, start: &ShellEnvironment, dir: &Path) -> String {
    let leave_path = shims::leave_path_code(dir);
    let build_dir = shell::quote_path(&start.vars.path(Var::BUILD_DIR));
    let step_dir = shell::quote_path(&rehearsal.build.common.cwd);

    // The variables that only help at the prompt, such as `PREFIX`, mean something to makefiles.
    let mut only_for_prompt: Vec<&String> = start.env.keys().collect();
    only_for_prompt.retain(|name| !start.step_env.contains_key(*name) && shell::is_name(name));
    let only_for_prompt = shell::join(only_for_prompt);

    let env = &start.step_env;
    let whole_build = whole_step(&rehearsal.build, env);
    let whole_install = whole_step(&rehearsal.install, env);
    let build = command_line(&rehearsal.build.common, env);
    let install = command_line(&rehearsal.install.common, env);

    format!(
        "{leave_path}\n\
         unset {only_for_prompt}\n\
         case $* in *-C* | *-f*) ;; *) [ ! . -ef {build_dir} ] || cd {step_dir} || exit ;; esac\n\
         if [ . -ef {step_dir} ]; then\n\
         \tcase $* in\n\
         \t{WHOLE_BUILD}) {whole_build}; exit ;;\n\
         \tinstall) shift; {whole_install}; exit ;;\n\
         \tesac\n\
         fi\n\
         for word; do\n\
         \tcase $word in install* | uninstall*) exec {install} ;; esac\n\
         done\n\
         exec {build}\n"
    )
}

/// CMake would start the tool by its whole path, and without the recipe's arguments.
fn cmake_script(tool_script: &Path, step_dir: &Path, dir: &Path) -> String {
    let leave_path = shims::leave_path_code(dir);
    let tool_script = shell::quote_path(tool_script);
    let step_dir = shell::quote_path(step_dir);

    format!(
        "#!/bin/sh\n\
         if [ \"${{1-}}\" = --build ] && [ $# -le 2 ] && [ \"${{2-.}}\" -ef {step_dir} ]; then\n\
         \tcd {step_dir} && exec {tool_script}\n\
         fi\n\
         {leave_path}\n\
         exec cmake \"$@\"\n"
    )
}

fn whole_step(step: &RehearsedStep, env: &Env) -> String {
    let lines = step.commands.iter().map(|it| command_line(it, env));
    lines.collect::<Vec<_>>().join(" && ")
}

/// The command with the variables in which it differs from `env`, and then the user's arguments.
fn command_line(command: &Command, env: &Env) -> String {
    let mut words = vec!["env".to_owned()];
    for (name, value) in &command.env {
        if env.get(name) != Some(value) {
            words.push(format!("{name}={value}"));
        }
    }

    words.push(command.program.clone());
    words.extend(command.args.iter().cloned());
    format!("{} \"$@\"", shell::join(words))
}
