//! make: for a source with nothing but a makefile, and for the makefiles that others generate.
//!
//! This file decides where make runs and for which targets. `make_command` has its arguments.

use super::arguments;
use super::interface::{BuildSystem, CleanFailed};
use super::make_command::{MakePurpose, make_command};
use super::test_discovery::{self, NoTests};
use crate::fs;
use crate::process::{Command, CommandFailed};
use crate::recipe::hooks::Hook;
use crate::recipe::{Step, Var};
use crate::steps::context::StepContext;
use crate::steps::sources;
use anyhow::Result;
use std::path::{Path, PathBuf};

const MAKEFILE_NAMES: [&str; 3] = ["Makefile", "GNUmakefile", "makefile"];

/// In `MAKE_SUBDIRS`, the directory in which make is started.
const TOP_DIR: &str = ":";

pub struct Make;

impl BuildSystem for Make {
    fn name(&self) -> &'static str {
        "make"
    }

    /// Accepts every source, since a hook or a recipe's flags may supply the makefile.
    fn detect(&self, _context: &StepContext) -> bool {
        true
    }

    /// A plain makefile needs no configuring. It gets its flags when it is run.
    fn configure(&self, _context: &mut StepContext) -> Result<()> {
        Ok(())
    }

    fn clean(&self, context: &mut StepContext) -> Result<()> {
        let Some(dir) = working_dir(context) else {
            return Ok(());
        };
        if is_unbuilt(context, &dir) {
            return Ok(());
        }

        match run(context, MakePurpose::Build, &["clean".into()]) {
            Err(error) if error.is::<CommandFailed>() => Err(CleanFailed.into()),
            outcome => outcome,
        }
    }

    fn build(&self, context: &mut StepContext) -> Result<()> {
        run(context, MakePurpose::Build, &[])
    }

    fn test(&self, context: &mut StepContext) -> Result<()> {
        let dir = working_dir(context).ok_or(NoTests::NoTarget)?;

        let named = words(context.vars.get(Var::CHECK_TARGET));
        if !named.is_empty() {
            return run(context, MakePurpose::Build, &named);
        }

        // It is enough if one of the directories has tests.
        let make = make_command(context, MakePurpose::Build, dir)?;
        let mut outcome = Err(NoTests::NoTarget.into());
        for subdir in words(context.vars.or(Var::MAKE_SUBDIRS, TOP_DIR)) {
            match run_own_tests(context, &make, &subdir) {
                Ok(()) => outcome = Ok(()),
                Err(error) if error.is::<NoTests>() => outcome = outcome.or(Err(error)),
                Err(error) => return Err(error),
            }
        }
        outcome
    }

    fn install(&self, context: &mut StepContext) -> Result<()> {
        let vars = &context.vars;
        let stage_variable = vars.or(Var::MAKE_INSTALL_VNAME, "DESTDIR");
        let stage = vars.path(Var::DESTDIR);

        let mut arguments = vec![format!("{stage_variable}={}/", stage.display())];
        arguments.extend(words(vars.or(Var::INSTALL_TARGET, "install")));
        arguments.extend(words(vars.get(Var::INSTALL_TARGET_EXTRA)));

        run(context, MakePurpose::Install, &arguments)
    }
}

/// Runs make once for each of `MAKE_SUBDIRS`.
fn run(context: &mut StepContext, purpose: MakePurpose, last_arguments: &[String]) -> Result<()> {
    let Some(dir) = working_dir(context) else {
        return Ok(());
    };
    let make = make_command(context, purpose, dir)?;

    for subdir in words(context.vars.or(Var::MAKE_SUBDIRS, TOP_DIR)) {
        context.run(in_subdir(&make, &subdir).args(last_arguments))?;
    }
    Ok(())
}

fn in_subdir(make: &Command, subdir: &str) -> Command {
    match subdir {
        TOP_DIR => make.clone(),
        _ => make.clone().args(["-C", subdir]),
    }
}

/// Runs the target that the makefile in one of `MAKE_SUBDIRS` has for its tests.
fn run_own_tests(context: &mut StepContext, make: &Command, subdir: &str) -> Result<()> {
    let dir = match subdir {
        TOP_DIR => make.cwd.clone(),
        _ => make.cwd.join(subdir),
    };
    let make = in_subdir(make, subdir);

    let target = test_discovery::find_make_target(context, &make, &dir)?;
    context.run(make.args(target.arguments))?;

    let namesake = dir.join(target.name);
    if namesake.is_file() && fs::is_executable(&namesake) {
        return Err(NoTests::OnlyProgram(target.name).into());
    }
    Ok(())
}

/// Where make is started. `None` for a package that has nothing for make to do.
fn working_dir(context: &StepContext) -> Option<PathBuf> {
    let current_dir = context.cwd.clone();
    if context.package.compat.always_runs_make_in_current_dir() {
        return Some(current_dir);
    }

    let was_chosen_by_hook = current_dir != context.vars.path(Var::BUILD_DIR);
    if was_chosen_by_hook || has_makefile(&current_dir) {
        return Some(current_dir);
    }

    // A source with nothing but a makefile is built in place.
    let source_dir = context.vars.source_dir();
    if has_makefile(&source_dir) && !fs::has_entries(&current_dir) {
        return Some(source_dir);
    }

    if recipe_directs_make(context) || has_source(context) {
        return Some(current_dir);
    }
    None
}

/// Whether a makefile exists without any configuring, or the recipe says where one is.
pub fn has_own_makefile(context: &StepContext) -> bool {
    has_makefile(&context.cwd)
        || has_makefile(&context.vars.source_dir())
        || recipe_directs_make(context)
}

/// Whether the step `build` would run make, and that would fail for want of a makefile.
///
/// Only then is a further build system detected, so that no recipe that works changes its meaning.
pub fn has_nothing_to_build(context: &StepContext) -> bool {
    context.package.compat.detects_further_build_systems()
        && !has_own_makefile(context)
        && uses_built_in_build(context)
}

/// Whether the built-in step `build` runs: directly, or from a hook that calls `pkg_build`.
fn uses_built_in_build(context: &StepContext) -> bool {
    let package = context.package;
    let Some(function) = package.hooks.found.get(&Hook::Instead(Step::Build)) else {
        return package.steps.contains(Step::Build);
    };

    let functions = &context.shared.tree.functions;
    let code = package.hooks.text_of(function, functions);
    code.split(|c: char| !c.is_alphanumeric() && c != '_')
        .any(|word| word == "pkg_build")
}

/// The directory in which make runs.
pub fn dir_of(context: &StepContext) -> PathBuf {
    working_dir(context).unwrap_or_else(|| context.cwd.clone())
}

/// make as the step `build` runs it, with no target of its own.
pub fn bare_command(context: &StepContext) -> Result<Command> {
    let mut command = make_command(context, MakePurpose::Build, dir_of(context))?;

    let targets = arguments::MAKE_BUILD.targets(context);
    command
        .args
        .retain(|word| !targets.contains(&word.as_str()));
    Ok(command)
}

pub fn has_makefile(dir: &Path) -> bool {
    MAKEFILE_NAMES.iter().any(|name| dir.join(name).exists())
}

/// Whether the recipe says where the makefile is, or names another program than make.
fn recipe_directs_make(context: &StepContext) -> bool {
    let vars = &context.vars;

    let mut flags = vars
        .words(Var::MAKEFLAGS_BUILD)
        .chain(vars.words(Var::MAKEFLAGS_BUILD_EXTRA));
    let locates_makefile = flags.any(|flag| flag.starts_with("-f") || flag.starts_with("-C"));

    locates_makefile || vars.has(Var::MAKE_SUBDIRS) || vars.get(Var::MAKE) != "make"
}

/// Whether there is a source, or should be one.
fn has_source(context: &StepContext) -> bool {
    if fs::has_entries(&context.vars.source_dir()) {
        return true;
    }

    match sources::list(context) {
        Ok(sources) => !sources.is_empty(),
        Err(_) => true,
    }
}

/// Whether `dir` is known to hold nothing from an earlier build.
fn is_unbuilt(context: &StepContext, dir: &Path) -> bool {
    if dir.starts_with(context.vars.source_dir()) {
        context.source_is_unbuilt
    } else {
        context.build_dir_is_unbuilt
    }
}

fn words(text: &str) -> Vec<String> {
    text.split_whitespace().map(String::from).collect()
}
