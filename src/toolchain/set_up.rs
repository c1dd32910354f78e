//! Completes a package's environment and variables, so that every step, hook and shell starts with
//! the same view of the target.

use super::config_scripts::ConfigScripts;
use super::description::Toolchain;
use super::environment::CompilerFlags;
use super::shims::{WindowsTools, put_first_on_path};
use super::{config_site, job_wrappers, pkg_config, target_prefix};
use crate::process::Env;
use crate::recipe::vars::Origin;
use crate::recipe::{BuildType, Package, Tree, Var, Vars};
use crate::relocate::run_path;
use anyhow::Result;

/// Adds the toolchain's settings to `env` and `vars`, which is a copy of the recipe's variables.
/// The additions are derived from the recipe, and so are not inputs.
pub fn set_up(tree: &Tree, package: &Package, env: &mut Env, vars: &mut Vars) -> Result<()> {
    if package.compat.sets_pkg_config_path() {
        let toolchain = Toolchain::of_package(tree, package, vars, env);
        let search_path = pkg_config::search_path(&toolchain.search_prefixes());
        direct_pkg_config(search_path, env, vars);
    }

    if package.compat.leads_builds_to_the_targets_scripts() {
        let toolchain = Toolchain::of_package(tree, package, vars, env);
        *env = with_targets_scripts(&toolchain)?;
    }

    if vars.has(Var::TARGET_PREFIX) {
        target_prefix::set_up(tree, package, env, vars)?;
    }
    if package.compat.drops_run_path_of_static_pie() {
        drop_run_path_of_static_pie(vars);
    }
    if package.compat.makes_run_paths_relative() {
        reserve_room_for_run_path(tree, vars);
    }
    job_wrappers::apply(&tree.settings.store, env, vars)
}

/// Makes the linker reserve room for a run path, if the package is linked without a run path into
/// the prefix. The program's copy in a ZIP needs that room. See [`run_path`].
fn reserve_room_for_run_path(tree: &Tree, vars: &mut Vars) {
    let flags = CompilerFlags::of(vars);
    let is_static = |(_, flags): &(&str, &str)| flags.split_whitespace().any(is_static_option);
    let linker_flags = vars.get(Var::LDFLAGS_CONFIGURE);

    let is_for_linux = vars
        .or(Var::TARGET, &tree.settings.target)
        .contains("-linux");
    let needs_room = vars.build_type() == BuildType::Native
        && is_for_linux
        && linker_flags.contains("-Wl,-rpath-link,")
        && !flags.by_variable().iter().any(is_static);
    if needs_room {
        let with_room = format!("{linker_flags} {}", run_path::room_option());
        vars.refine(Var::LDFLAGS_CONFIGURE, with_room);
    }
}

fn is_static_option(flag: &str) -> bool {
    flag == "-static" || flag == "-static-pie"
}

/// Removes the run path from the linker's flags if the package uses `-static-pie`. glibc's start-up
/// code aborts such a program if it has a run path, so every configure check would fail.
fn drop_run_path_of_static_pie(vars: &mut Vars) {
    let flags = CompilerFlags::of(vars);
    let asks_for_it = |flags: &str| flags.split_whitespace().any(|flag| flag == "-static-pie");
    if flags
        .by_variable()
        .iter()
        .any(|(_, flags)| asks_for_it(flags))
    {
        let linker_flags = vars.get(Var::LDFLAGS_CONFIGURE);
        let without_run_path = linker_flags.replace("-Wl,-rpath,", "-Wl,-rpath-link,");
        vars.refine(Var::LDFLAGS_CONFIGURE, without_run_path);
    }
}

/// The toolchain's environment, in which a build finds the target's `config.site`, `*-config`
/// scripts and `windres` in place of this machine's. Variables that the recipe exports are not
/// overridden.
fn with_targets_scripts(toolchain: &Toolchain) -> Result<Env> {
    let mut env = toolchain.env.clone();

    let windows_tools = WindowsTools::write(toolchain)?;
    let mut variables = windows_tools.variables;
    if let Some(site_file) = config_site::write(toolchain)? {
        variables.insert(config_site::VARIABLE.into(), site_file);
    }
    for (name, value) in variables {
        env.entry(name).or_insert(value);
    }

    let scripts_dir = ConfigScripts::write(toolchain)?.map(|scripts| scripts.dir);
    for dir in scripts_dir.iter().chain(&windows_tools.dir) {
        put_first_on_path(dir, &mut env);
    }
    Ok(env)
}

/// Makes pkg-config search `search_path`. If `PKG_CONFIG_LIBDIR` is set, as it is by default in a
/// cross build, pkg-config searches nowhere else. Variables that the recipe exports are not
/// overridden.
pub(super) fn direct_pkg_config(search_path: String, env: &mut Env, vars: &mut Vars) {
    let Some(library_dirs) = vars.value(Var::PKG_CONFIG_LIBDIR) else {
        env.entry("PKG_CONFIG_PATH".into()).or_insert(search_path);
        return;
    };

    // Widen the built-in default, which names only `lib/pkgconfig`. Changing the default itself
    // would rebuild every package.
    if library_dirs.origin == Origin::BuiltIn {
        vars.refine(Var::PKG_CONFIG_LIBDIR, search_path);
    }

    let library_dirs = vars.unless_none(Var::PKG_CONFIG_LIBDIR);
    if !library_dirs.is_empty() {
        env.entry("PKG_CONFIG_LIBDIR".into())
            .or_insert(library_dirs.into());
    }
}
