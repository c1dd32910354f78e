//! What `TARGET_PREFIX` changes in how a package is compiled and linked, so that no path of the
//! build machine gets into its files.

use super::description::Toolchain;
use super::shims::{self, USUAL_COMPILERS};
use crate::fs;
use crate::process::{Env, which};
use crate::recipe::{Package, Tree, Var, Vars};
use anyhow::Result;
use std::collections::BTreeMap;
use std::path::Path;

/// Where debug information says that sources are. Debuggers look there by convention.
const DEBUG_SOURCE_DIR: &str = "/usr/src/debug";

/// The prefix whose libraries the target's loader finds without a run path.
const SYSTEM_PREFIX: &str = "/usr";

/// The variables in which a recipe may tell a build system its prefix.
const ARGUMENT_VARS: [Var; 10] = [
    Var::CMAKE_ARGS,
    Var::CMAKE_ARGS_EXTRA,
    Var::CONFIGURE_ARGS,
    Var::CONFIGURE_ARGS_EXTRA,
    Var::MAKEFLAGS_BUILD,
    Var::MAKEFLAGS_BUILD_EXTRA,
    Var::MAKEFLAGS_INSTALL,
    Var::MAKEFLAGS_INSTALL_EXTRA,
    Var::MESON_ARGS,
    Var::MESON_ARGS_EXTRA,
];

/// The options and make variables that set a build system's prefix.
const PREFIX_OPTIONS: [&str; 5] = [
    "--prefix",
    "-DCMAKE_INSTALL_PREFIX",
    "-Dprefix",
    "PREFIX",
    "prefix",
];

pub(super) fn set_up(tree: &Tree, package: &Package, env: &mut Env, vars: &mut Vars) -> Result<()> {
    let old_env = env.clone();
    let old_vars = vars.clone();
    let toolchain = Toolchain::of_package(tree, package, &old_vars, &old_env);

    for var in ARGUMENT_VARS {
        if vars.has(var) {
            vars.refine(var, redirected_arguments(&toolchain, var));
        }
    }
    vars.refine(Var::LDFLAGS_CONFIGURE, linker_flags(&toolchain));

    // Set a library path, since the programs that a native build runs have no run path into the
    // prefix.
    if !toolchain.is_cross() {
        env.entry("LD_LIBRARY_PATH".into())
            .or_insert(format!("{}/lib", toolchain.prefix()));
    }

    wrap_compilers(&toolchain, package, env, vars)
}

/// The arguments in `var`, with `TARGET_PREFIX` in place of this machine's prefix in each prefix
/// option.
fn redirected_arguments(toolchain: &Toolchain, var: Var) -> String {
    let mut arguments = Vec::new();
    for argument in toolchain.vars.words(var) {
        arguments.push(match argument.split_once('=') {
            Some((option, value))
                if PREFIX_OPTIONS.contains(&option) && value == toolchain.prefix() =>
            {
                format!("{option}={}", toolchain.install_prefix())
            }
            _ => argument.into(),
        });
    }
    arguments.join(" ")
}

/// The linker's flags, changed so that it still searches this machine's prefix, but writes the
/// target's run path.
fn linker_flags(toolchain: &Toolchain) -> String {
    let mut flags = toolchain.vars.get(Var::LDFLAGS_CONFIGURE).to_owned();
    for prefix in toolchain.search_prefixes() {
        let run_path = format!("-Wl,-rpath,{prefix}/");
        flags = flags.replace(&run_path, &format!("-Wl,-rpath-link,{prefix}/"));
    }

    let target_prefix = toolchain.install_prefix();
    if target_prefix != SYSTEM_PREFIX && !toolchain.machine().has_pe_programs() {
        flags += &format!(" -Wl,-rpath,{target_prefix}/lib");
    }
    flags
}

/// The compiler's options that rename this machine's directories, in debug information and in
/// `__FILE__`. The last matching option wins, so the innermost directory comes last.
fn path_maps(toolchain: &Toolchain, package: &Package) -> Vec<String> {
    let target_prefix = toolchain.install_prefix();
    let debug_sources = format!("{DEBUG_SOURCE_DIR}/{}", package.name);

    let mut renamings = vec![
        (toolchain.tree.root.as_path(), DEBUG_SOURCE_DIR),
        (toolchain.tree.settings.prefix.as_path(), target_prefix),
    ];
    for prefix in toolchain.search_prefixes() {
        renamings.push((Path::new(prefix), target_prefix));
    }
    renamings.push((toolchain.vars.base_dir(), &debug_sources));

    let mut options = Vec::new();
    for (dir, new_name) in renamings {
        let mut spellings = vec![dir.to_owned(), fs::resolve(dir)];
        spellings.dedup();

        for spelling in spellings {
            let map = format!("{}={new_name}", spelling.display());
            options.push(format!("-ffile-prefix-map={map}"));
            // Before version 13, GCC hands only this option on to the assembler.
            options.push(format!("-fdebug-prefix-map={map}"));
        }
    }
    options
}

/// Writes compiler shims that add the [`path_maps`].
///
/// `CFLAGS` is not used for this: some makefiles ignore it, and some programs print it in their
/// version.
fn wrap_compilers(
    toolchain: &Toolchain,
    package: &Package,
    env: &mut Env,
    vars: &mut Vars,
) -> Result<()> {
    let is_installed = |name: &str| which(name, toolchain.env).is_some();

    let mut compilers = BTreeMap::new();
    if !toolchain.is_cross() {
        for name in USUAL_COMPILERS
            .into_iter()
            .filter(|name| is_installed(name))
        {
            compilers.insert(name.to_owned(), name);
        }
    }

    for var in [Var::CC, Var::CXX] {
        let line = toolchain.vars.get(var);
        let Some(compiler) = compiler_in(line) else {
            continue;
        };

        if compiler.starts_with('/') {
            let name = name_on_path(toolchain.tree, package, var);
            vars.refine(var, line.replacen(compiler, &name, 1));
            compilers.insert(name, compiler);
        } else if !compiler.contains('/') && is_installed(compiler) {
            compilers.insert(compiler.into(), compiler);
        }
    }
    shims::add_options(toolchain, &compilers, &path_maps(toolchain, package), env)
}

/// The compiler in a command line, which may start with a program that launches it.
fn compiler_in(line: &str) -> Option<&str> {
    let is_launcher = |word: &&str| word.ends_with("ccache") || word.ends_with("distcc");
    line.split_whitespace().find(|word| !is_launcher(word))
}

/// The shim's name for a compiler that the recipe gives by its whole path. The variable gets this
/// name and not the shim's path, since a program may embed the variable's value.
///
/// It is the compiler's file name, unless that name finds another program on `PATH`.
fn name_on_path(tree: &Tree, package: &Package, var: Var) -> String {
    let compiler = Path::new(compiler_in(package.vars.get(var)).unwrap_or_default());
    let name = fs::file_name(compiler);

    match which(&name, &tree.package_env(package, &tree.base_env())) {
        Some(other) if fs::resolve(&other) != fs::resolve(compiler) => format!("{name}-recipe"),
        _ => name,
    }
}
