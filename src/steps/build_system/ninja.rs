//! ninja, for the files that CMake and Meson generate for it.

use super::arguments::{self, ArgumentVars};
use super::interface::{BuildSystem, CleanFailed};
use super::test_discovery::{NoTests, has_ctest_tests};
use crate::process::{Command, CommandFailed};
use crate::recipe::Var;
use crate::steps::context::StepContext;
use anyhow::Result;
use std::path::Path;

pub const BUILD_FILE: &str = "build.ninja";

/// ninja's log, which exists once ninja has run a command.
const LOG_FILE: &str = ".ninja_log";

/// Runs ninja in the current directory, for a generator. It is not a `CONFIGURE_TYPE`.
pub struct Ninja;

impl BuildSystem for Ninja {
    fn name(&self) -> &'static str {
        "ninja"
    }

    fn detect(&self, context: &StepContext) -> bool {
        context.cwd.join(BUILD_FILE).exists()
    }

    fn configure(&self, _context: &mut StepContext) -> Result<()> {
        Ok(())
    }

    fn clean(&self, context: &mut StepContext) -> Result<()> {
        clean(context, &context.cwd.clone())
    }

    fn build(&self, context: &mut StepContext) -> Result<()> {
        context.run(build_command(context, &context.cwd))
    }

    fn test(&self, context: &mut StepContext) -> Result<()> {
        let targets = match context.vars.get(Var::CHECK_TARGET) {
            "" if !has_ctest_tests(&context.cwd)? => return Err(NoTests::NoneDeclared.into()),
            "" => "test",
            named => named,
        };
        context.run(command(context, &context.cwd).args(targets.split_whitespace()))
    }

    fn install(&self, context: &mut StepContext) -> Result<()> {
        context.run(install_command(context, &context.cwd))
    }
}

/// Removes what an earlier build in `dir` compiled, if there was one.
pub fn clean(context: &mut StepContext, dir: &Path) -> Result<()> {
    if context.build_dir_is_unbuilt || !dir.join(LOG_FILE).exists() {
        return Ok(());
    }

    match context.run(command(context, dir).arg("clean")) {
        Err(error) if error.is::<CommandFailed>() => Err(CleanFailed.into()),
        outcome => outcome,
    }
}

pub fn build_command(context: &StepContext, dir: &Path) -> Command {
    command(context, dir).args(recipe_arguments(context, &arguments::MAKE_BUILD))
}

pub fn install_command(context: &StepContext, dir: &Path) -> Command {
    let vars = &context.vars;
    command(context, dir)
        .env("DESTDIR", vars.path(Var::DESTDIR).to_string_lossy())
        .args(recipe_arguments(context, &arguments::MAKE_INSTALL))
        .args(vars.or(Var::INSTALL_TARGET, "install").split_whitespace())
        .args(vars.words(Var::INSTALL_TARGET_EXTRA))
}

/// ninja in `dir`, with no target yet.
pub fn command(context: &StepContext, dir: &Path) -> Command {
    let command = context.command_in("ninja", dir);

    let mut job_options = context.vars.words(Var::MAKEFLAGS_PARALLELISE);
    if job_options.any(|option| option == "-j1") {
        return command.arg("-j1");
    }
    command
}

/// The recipe's arguments for make that mean the same to ninja: targets, and `-j1`.
fn recipe_arguments<'a>(context: &'a StepContext, vars: &ArgumentVars) -> Vec<&'a str> {
    let mut arguments = vars.read(context);
    arguments.retain(|word| arguments::is_make_target(word) || *word == "-j1");
    arguments
}
