//! The toolchain as environment variables, for the commands that the user or a hook runs.

use super::description::Toolchain;
use super::emulator::ProgramRunner;
use super::meson_files::MesonFiles;
use super::shims::WindowsTools;
use super::{cmake_file, config_site, old_cmake, pkg_config};
use crate::named::Named;
use crate::process::Env;
use crate::recipe::Var;
use crate::recipe::settings::host_triplet;
use crate::shell;
use anyhow::Result;
use std::path::PathBuf;

/// The command name of the script that [`write_helper`] writes, in hooks and the package shell.
pub const HELPER: &str = "with_toolchain";

const TOOLS: [Var; 7] = [
    Var::AR,
    Var::CC,
    Var::CXX,
    Var::LD,
    Var::PKG_CONFIG,
    Var::RANLIB,
    Var::STRIP,
];

/// The variables that have a value only in a cross build.
const CROSS_VARIABLES: [&str; 7] = [
    "CC_FOR_BUILD",
    "CONFIGURE_FLAGS",
    "CROSS_COMPILE",
    "CXX_FOR_BUILD",
    "EMULATOR",
    "MESON_CROSS_FILE",
    "PKG_CONFIG_FOR_BUILD",
];

/// The tools that make also gets as arguments, since a makefile's own `CC = gcc` overrides the
/// environment. `AR` is left out, since a makefile may keep flags in it.
const MAKE_TOOLS: [Var; 3] = [Var::CC, Var::CXX, Var::RANLIB];

/// Writes the toolchain's files, and returns all variables. A variable that does not apply is
/// empty.
pub(super) fn variables(toolchain: &Toolchain) -> Result<Env> {
    let runner = ProgramRunner::of(toolchain)?;
    let meson_files = MesonFiles::write(toolchain, &runner)?;
    let cmake_file = cmake_file::write(toolchain, &runner)?;

    let mut variables = Env::new();
    for tool in TOOLS {
        variables.insert(tool.name().into(), toolchain.vars.unless_none(tool).into());
    }
    for name in ["PKG_CONFIG_LIBDIR", "PKG_CONFIG_PATH"] {
        let value = toolchain.env.get(name).cloned();
        variables.insert(name.into(), value.unwrap_or_default());
    }
    for name in CROSS_VARIABLES
        .into_iter()
        .chain(WindowsTools::variable_names())
    {
        variables.insert(name.into(), String::new());
    }
    variables.extend(WindowsTools::write(toolchain)?.variables);

    // The preprocessor's flags go into CFLAGS too, since CMake and many makefiles ignore CPPFLAGS.
    let flags = toolchain.flags();
    let mut values = vec![
        (config_site::VARIABLE, site_file(toolchain)?),
        ("ASMFLAGS", flags.c_with_preprocessor()),
        ("CFLAGS", flags.c_with_preprocessor()),
        ("CXXFLAGS", flags.cxx_with_preprocessor()),
        ("CPPFLAGS", flags.preprocessor),
        ("LDFLAGS", flags.linker),
        ("CMAKE_TOOLCHAIN_FILE", cmake_file.display().to_string()),
        ("MESON_FLAGS", meson_files.arguments().join(" ")),
        (
            "MESON_NATIVE_FILE",
            meson_files.native.display().to_string(),
        ),
    ];
    if let Some(cross_file) = &meson_files.cross {
        values.push(("MESON_CROSS_FILE", cross_file.display().to_string()));
        values.extend(cross_values(toolchain)?);
    }
    if let Some(script) = runner.emulator() {
        values.push(("EMULATOR", script.display().to_string()));
    }

    for (name, value) in values {
        variables.insert(name.into(), value);
    }
    Ok(variables)
}

/// The `config.site` that the recipe or the tree names, or else the generated file.
fn site_file(toolchain: &Toolchain) -> Result<String> {
    match toolchain.env.get(config_site::VARIABLE) {
        Some(file) => Ok(file.clone()),
        None => Ok(config_site::write(toolchain)?.unwrap_or_default()),
    }
}

fn cross_values(toolchain: &Toolchain) -> Result<[(&'static str, String); 5]> {
    let triplet = toolchain.machine().triplet;
    let machines = format!("--build={} --host={triplet}", host_triplet());
    let pkg_config = pkg_config::write_build_machine_script(toolchain)?;

    Ok([
        (
            "CC_FOR_BUILD",
            toolchain.build_machine_value(Var::CC).into(),
        ),
        (
            "CXX_FOR_BUILD",
            toolchain.build_machine_value(Var::CXX).into(),
        ),
        ("PKG_CONFIG_FOR_BUILD", pkg_config.display().to_string()),
        ("CONFIGURE_FLAGS", machines),
        ("CROSS_COMPILE", format!("{triplet}-")),
    ])
}

pub fn helper_path(toolchain: &Toolchain) -> PathBuf {
    toolchain.files_dir().join(HELPER)
}

/// Writes the script that runs its arguments with a package's toolchain, and returns its path.
///
/// A hook sources it in a subshell, so that the command may be one of the hook shell's functions.
pub fn write_helper(toolchain: &Toolchain) -> Result<PathBuf> {
    let mut script = format!("#!/bin/sh\n: \"${{1:?usage: {HELPER} COMMAND [ARGUMENT...]}}\"\n");
    for (name, value) in variables(toolchain)? {
        if !value.is_empty() {
            shell::export(&mut script, &name, &value);
        }
    }

    if let Some(dir) = old_cmake::write_shim(toolchain)? {
        script += &format!("PATH={}:$PATH\n", shell::quote_path(&dir));
    }

    let mut make_arguments = Vec::new();
    for tool in MAKE_TOOLS {
        if toolchain.vars.has(tool) {
            make_arguments.push(format!("{}={}", tool.name(), toolchain.vars.get(tool)));
        }
    }

    script += &format!(
        "case \"$1 ${{2-}}\" in\n\
         'make '*) shift && make {} \"$@\" ;;\n\
         'meson setup') shift 2 && meson setup $MESON_FLAGS \"$@\" ;;\n\
         *) \"$@\" ;;\n\
         esac\n",
        shell::join(make_arguments)
    );
    toolchain.write_file(HELPER, &script)
}
