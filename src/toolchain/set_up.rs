//! Completes a package's environment and variables, so that every step, hook and shell starts with
//! the same view of the target.

use super::description::Toolchain;
use super::{job_wrappers, pkg_config, target_prefix};
use crate::process::Env;
use crate::recipe::vars::Origin;
use crate::recipe::{Package, Tree, Var, Vars};
use anyhow::Result;

/// `vars` is a copy of the recipe's variables. What is added here counts in no fingerprint, since
/// it follows from them.
pub fn set_up(tree: &Tree, package: &Package, env: &mut Env, vars: &mut Vars) -> Result<()> {
    if package.compat.sets_pkg_config_path() {
        let toolchain = Toolchain::of_package(tree, package, vars, env);
        let search_path = pkg_config::search_path(&toolchain.search_prefixes());
        direct_pkg_config(search_path, env, vars);
    }

    if vars.has(Var::TARGET_PREFIX) {
        target_prefix::set_up(tree, package, env, vars)?;
    }
    job_wrappers::apply(&tree.settings.store, env, vars)
}

/// Makes pkg-config look in `search_path`: only there if the variables confine it, as they do by
/// default in a cross build. What the recipe has exported itself stays.
pub(super) fn direct_pkg_config(search_path: String, env: &mut Env, vars: &mut Vars) {
    let Some(library_dirs) = vars.value(Var::PKG_CONFIG_LIBDIR) else {
        env.entry("PKG_CONFIG_PATH".into()).or_insert(search_path);
        return;
    };

    // The default names only `lib/pkgconfig`. To change it there would rebuild every package.
    if library_dirs.origin == Origin::BuiltIn {
        vars.refine(Var::PKG_CONFIG_LIBDIR, search_path);
    }

    let library_dirs = vars.unless_none(Var::PKG_CONFIG_LIBDIR);
    if !library_dirs.is_empty() {
        env.entry("PKG_CONFIG_LIBDIR".into())
            .or_insert(library_dirs.into());
    }
}
