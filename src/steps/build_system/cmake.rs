//! CMake. It generates makefiles, so make does all that follows `configure`.

use super::interface::BuildSystem;
use super::make::Make;
use crate::named::Named;
use crate::process::which;
use crate::recipe::settings::BuildKind;
use crate::recipe::{BuildType, Var, Vars};
use crate::steps::context::StepContext;
use crate::toolchain::environment::{CompilerFlags, export_tools};
use anyhow::{Result, bail};
use std::path::PathBuf;

/// The tools that CMake finds in its environment. The others are definitions.
const EXPORTED_TOOLS: &[Var] = &[Var::PKG_CONFIG, Var::PKG_CONFIG_LIBDIR, Var::PYTHON];

/// A part of a target's triplet, and the `CMAKE_SYSTEM_NAME` that it means. The first match counts.
const SYSTEM_NAMES: [(&str, &str); 6] = [
    ("mingw", "Windows"),
    ("linux", "Linux"),
    ("cygwin", "CYGWIN"),
    ("darwin", "Darwin"),
    ("freebsd", "FreeBSD"),
    ("midipix", "Midipix"),
];

/// The name and the value in `-DNAME=value`.
type CMakeDefinition = (&'static str, String);

pub struct CMake;

impl BuildSystem for CMake {
    fn name(&self) -> &'static str {
        "cmake"
    }

    fn detect(&self, context: &StepContext) -> bool {
        context.vars.has(Var::CMAKE_LISTFILE) && list_file(&context.vars).exists()
    }

    /// Runs `cmake -DNAME=value… $CMAKE_ARGS $CMAKE_ARGS_EXTRA PROJECT_DIR`.
    fn configure(&self, context: &mut StepContext) -> Result<()> {
        let vars = &context.vars;

        let definitions;
        let project_dir;
        if context.package.compat.uses_midipix_cmake_arguments() {
            definitions = midipix_definitions(context)?;
            project_dir = vars.source_dir();
        } else {
            definitions = standard_definitions(context)?;
            project_dir = list_file_dir(vars);
        }

        let mut command = context.tool(vars.get(Var::CMAKE), Var::CMAKE)?;
        for (name, value) in definitions {
            command = command.arg(format!("-D{name}={value}"));
        }
        command = command
            .args(vars.words(Var::CMAKE_ARGS))
            .args(vars.words(Var::CMAKE_ARGS_EXTRA))
            .path_arg(&project_dir);
        command = export_tools(command, vars, EXPORTED_TOOLS);

        context.run(command)
    }

    fn clean(&self, context: &mut StepContext) -> Result<()> {
        Make.clean(context)
    }

    fn build(&self, context: &mut StepContext) -> Result<()> {
        Make.build(context)
    }

    fn test(&self, context: &mut StepContext) -> Result<()> {
        Make.test(context)
    }

    fn install(&self, context: &mut StepContext) -> Result<()> {
        Make.install(context)
    }
}

/// The definitions in any tree but a midipix_build checkout. Those with no value are left out.
fn standard_definitions(context: &StepContext) -> Result<Vec<CMakeDefinition>> {
    let prefix = context.vars.get(Var::PREFIX);
    let flags = CompilerFlags::of(&context.vars);
    let cross = if context.shared.tree.is_foreign_code(context.package) {
        CMakeCrossTarget::of(&context.vars)
    } else {
        CMakeCrossTarget::default()
    };

    // CMake has no variable for the preprocessor's flags.
    let c_flags = format!("{} {}", flags.c, flags.preprocessor);
    let cxx_flags = format!("{} {}", flags.cxx, flags.preprocessor);

    let mut definitions = vec![
        ("CMAKE_AR", optional_tool(context, Var::AR)),
        ("CMAKE_BUILD_TYPE", build_type(context)),
        ("CMAKE_C_COMPILER", required_tool(context, Var::CC)?),
        ("CMAKE_C_FLAGS", c_flags.trim().into()),
        ("CMAKE_CXX_COMPILER", optional_tool(context, Var::CXX)),
        ("CMAKE_CXX_FLAGS", cxx_flags.trim().into()),
        ("CMAKE_EXE_LINKER_FLAGS", flags.linker.clone()),
        ("CMAKE_FIND_ROOT_PATH", cross.root),
        ("CMAKE_INSTALL_PREFIX", prefix.into()),
        ("CMAKE_LINKER", optional_tool(context, Var::LD)),
        ("CMAKE_MODULE_LINKER_FLAGS", flags.linker.clone()),
        ("CMAKE_RANLIB", optional_tool(context, Var::RANLIB)),
        ("CMAKE_SHARED_LINKER_FLAGS", flags.linker),
        ("CMAKE_SYSTEM_PROCESSOR", cross.processor),
        (
            "PKG_CONFIG_EXECUTABLE",
            optional_tool(context, Var::PKG_CONFIG),
        ),
        ("CMAKE_SYSTEM_NAME", cross.system_name),
        ("CMAKE_INSTALL_LIBDIR", "lib".into()),
        ("CMAKE_PREFIX_PATH", prefix.into()),
    ];
    definitions.retain(|(_, value)| !value.is_empty());
    Ok(definitions)
}

/// The definitions that midipix_build passes, in its order. Those with no value are passed too.
fn midipix_definitions(context: &StepContext) -> Result<Vec<CMakeDefinition>> {
    let vars = &context.vars;
    let flags = CompilerFlags::of(vars);
    let is_cross = vars.build_type() == BuildType::Native;
    let cross = if is_cross {
        CMakeCrossTarget::of(vars)
    } else {
        CMakeCrossTarget::default()
    };

    let mut definitions = vec![
        ("CMAKE_AR", program_path(context, Var::AR)?),
        ("CMAKE_BUILD_TYPE", build_type(context)),
        ("CMAKE_C_COMPILER", program_path(context, Var::CC)?),
        ("CMAKE_C_FLAGS", flags.c),
        ("CMAKE_COMMAND", vars.get(Var::CMAKE).into()),
        ("CMAKE_CPP_FLAGS", flags.preprocessor),
        ("CMAKE_CXX_COMPILER", program_path(context, Var::CXX)?),
        ("CMAKE_CXX_FLAGS", flags.cxx),
        ("CMAKE_EXE_LINKER_FLAGS", flags.linker.clone()),
        ("CMAKE_FIND_ROOT_PATH", vars.get(Var::PREFIX).into()),
        ("CMAKE_INSTALL_PREFIX", String::new()),
        ("CMAKE_LINKER", program_path(context, Var::LD)?),
        ("CMAKE_MODULE_LINKER_FLAGS", flags.linker.clone()),
        ("CMAKE_RANLIB", program_path(context, Var::RANLIB)?),
        ("CMAKE_SHARED_LINKER_FLAGS", flags.linker),
        ("CMAKE_SYSTEM_PROCESSOR", cross.processor),
        (
            "PKG_CONFIG_EXECUTABLE",
            program_path(context, Var::PKG_CONFIG)?,
        ),
    ];
    if is_cross {
        definitions.push(("CMAKE_SYSROOT", cross.root));
        definitions.push(("CMAKE_SYSTEM_NAME", cross.system_name));
    }
    Ok(definitions)
}

/// The machine that a cross build is for, in CMake's terms. The default, all empty, is this one.
#[derive(Default)]
struct CMakeCrossTarget {
    /// Where its headers and libraries are.
    root: String,
    processor: String,
    system_name: String,
}

impl CMakeCrossTarget {
    fn of(vars: &Vars) -> Self {
        let triplet = vars.get(Var::TARGET);
        Self {
            root: vars.get(Var::PREFIX).into(),
            processor: triplet.split('-').next().unwrap_or_default().into(),
            system_name: system_name(triplet).into(),
        }
    }
}

fn system_name(triplet: &str) -> &'static str {
    for (part, name) in SYSTEM_NAMES {
        if triplet.contains(part) {
            return name;
        }
    }
    "Generic"
}

fn build_type(context: &StepContext) -> String {
    match context.shared.tree.settings.kind {
        BuildKind::Debug => "Debug".into(),
        BuildKind::Release => "Release".into(),
    }
}

/// The program in `var` and its arguments, as a CMake list. It must be installed.
fn required_tool(context: &StepContext, var: Var) -> Result<String> {
    let path = program_path(context, var)?;
    Ok(with_arguments(&path, &context.vars, var))
}

/// As [`required_tool`], but a program that is not installed keeps its bare name. Not every
/// project uses every tool.
fn optional_tool(context: &StepContext, var: Var) -> String {
    let program = context.vars.words(var).next().unwrap_or_default();
    let path = program_path(context, var).unwrap_or_else(|_| program.into());
    with_arguments(&path, &context.vars, var)
}

/// The whole path of the program in `var`, which CMake insists on. Empty if `var` is.
fn program_path(context: &StepContext, var: Var) -> Result<String> {
    let Some(program) = context.vars.words(var).next() else {
        return Ok(String::new());
    };

    match which(program, &context.env) {
        Some(path) => Ok(path.display().to_string()),
        None if program.starts_with('/') => Ok(program.into()),
        None => bail!("`{program}` ({}) is not on PATH", var.name()),
    }
}

/// A CMake list of `program` and the arguments that follow it in `var`.
fn with_arguments(program: &str, vars: &Vars, var: Var) -> String {
    let mut items = vec![program];
    items.extend(vars.words(var).skip(1));
    items.join(";")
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
