//! CMake. It generates files for make or ninja, and that tool runs the steps after `configure`.

use super::cmake_definitions;
use super::interface::BuildSystem;
use super::make::Make;
use super::ninja::{self, Ninja};
use crate::recipe::{Var, Vars};
use crate::source::http::NetworkMode;
use crate::steps::context::StepContext;
use crate::text;
use crate::toolchain::environment::export_tools;
use crate::toolchain::offline;
use anyhow::Result;
use std::path::PathBuf;

/// The tools that CMake gets through its environment. All other tools are passed with `-D`.
const EXPORTED_TOOLS: &[Var] = &[Var::PKG_CONFIG, Var::PKG_CONFIG_LIBDIR, Var::PYTHON];

/// The second word of each two-word generator name, such as `Unix Makefiles`.
const GENERATOR_ENDINGS: [&str; 2] = ["Makefiles", "Multi-Config"];

pub struct CMake;

impl BuildSystem for CMake {
    fn name(&self) -> &'static str {
        "cmake"
    }

    fn option_variables(&self) -> &'static [Var] {
        &[Var::CMAKE_ARGS_EXTRA, Var::CMAKE_ARGS]
    }

    fn detect(&self, context: &StepContext) -> bool {
        context.vars.has(Var::CMAKE_LISTFILE) && list_file(&context.vars).exists()
    }

    /// Runs `cmake -DNAME=value… $CMAKE_ARGS $CMAKE_ARGS_EXTRA PROJECT_DIR`.
    fn configure(&self, context: &mut StepContext) -> Result<()> {
        let vars = &context.vars;
        let given = recipe_arguments(vars);

        let definitions;
        let project_dir;
        if context.package.compat.uses_midipix_cmake_arguments() {
            definitions = cmake_definitions::for_checkout(context)?;
            project_dir = vars.source_dir();
        } else {
            definitions = cmake_definitions::standard(context, &given)?;
            project_dir = list_file_dir(vars);
        }

        let mut command = context.tool(vars.get(Var::CMAKE), Var::CMAKE)?;
        command = command.args(definitions).args(given).path_arg(&project_dir);
        command = export_tools(command, vars, EXPORTED_TOOLS);
        if is_offline(context) {
            command.env = offline::environment(&command.env);
        }

        context.run(command)
    }

    fn clean(&self, context: &mut StepContext) -> Result<()> {
        build_tool(context).clean(context)
    }

    fn build(&self, context: &mut StepContext) -> Result<()> {
        keeping_offline(context, |context| build_tool(context).build(context))
    }

    fn test(&self, context: &mut StepContext) -> Result<()> {
        build_tool(context).test(context)
    }

    fn install(&self, context: &mut StepContext) -> Result<()> {
        keeping_offline(context, |context| build_tool(context).install(context))
    }
}

fn is_offline(context: &StepContext) -> bool {
    let mode = context.shared.fetcher.network.mode;
    mode == NetworkMode::Offline && context.package.compat.limits_what_tools_inherit()
}

/// Under `-F offline`, runs `step` so that the project's `ExternalProject`s cannot download.
fn keeping_offline(
    context: &mut StepContext,
    step: impl FnOnce(&mut StepContext) -> Result<()>,
) -> Result<()> {
    if !is_offline(context) {
        return step(context);
    }

    let offline_env = offline::environment(&context.env);
    let usual_env = std::mem::replace(&mut context.env, offline_env);
    let outcome = step(context);
    context.env = usual_env;
    outcome
}

/// The tool that CMake has generated files for: make or ninja. The answer comes from
/// `CMakeCache.txt`, since a recipe has several ways to choose the generator.
fn build_tool(context: &StepContext) -> &'static dyn BuildSystem {
    let always_runs_make = context.package.compat.uses_midipix_cmake_arguments();
    if always_runs_make || !context.cwd.join(ninja::BUILD_FILE).exists() {
        return &Make;
    }

    let cache = text::read_or_empty(&context.cwd.join("CMakeCache.txt")).unwrap_or_default();
    let is_for_ninja = cache
        .lines()
        .any(|line| line.starts_with("CMAKE_GENERATOR:") && line.contains("Ninja"));
    if is_for_ninja { &Ninja } else { &Make }
}

/// The words of `CMAKE_ARGS` and `CMAKE_ARGS_EXTRA`. A two-word generator name becomes one
/// argument, whether it is quoted or not.
fn recipe_arguments(vars: &Vars) -> Vec<String> {
    let words = vars
        .words(Var::CMAKE_ARGS)
        .chain(vars.words(Var::CMAKE_ARGS_EXTRA));

    let mut arguments: Vec<String> = Vec::new();
    for word in words {
        let unquoted = word.trim_end_matches(['"', '\'']);
        match arguments.last_mut() {
            Some(start) if GENERATOR_ENDINGS.contains(&unquoted) => {
                *start = format!("{} {unquoted}", start.replace(['"', '\''], ""));
            }
            _ => arguments.push(word.into()),
        }
    }
    arguments
}

/// The project's top `CMakeLists.txt`.
fn list_file(vars: &Vars) -> PathBuf {
    vars.source_dir().join(vars.get(Var::CMAKE_LISTFILE))
}

fn list_file_dir(vars: &Vars) -> PathBuf {
    match list_file(vars).parent() {
        Some(dir) => dir.into(),
        None => vars.source_dir(),
    }
}
