//! The shell code that the driver writes for a hook shell.

use super::channel::CALL_COMMAND;
use super::installed_list::installed_list;
use super::shell_variables::{self, VariableListings};
use crate::named::Named;
use crate::recipe::formats::plain_copy_variables;
use crate::recipe::{Step, StepSet};
use crate::report::Tag;
use crate::run::context::HookShellsDir;
use crate::source::http::NetworkMode;
use crate::state::hook_state::ChangedTexts;
use crate::steps::StepContext;
use crate::toolchain::exports;
use crate::{process, shell};
use anyhow::Result;
use std::path::Path;

/// What a new shell is given besides the package.
pub struct ShellSetup<'a> {
    pub dir: &'a HookShellsDir,
    pub socket: &'a Path,
    pub listings: &'a VariableListings,
    /// What the hooks of the package's earlier shells have set.
    pub variables: &'a ChangedTexts,
    /// The shell reports which of these exist.
    pub functions_to_find: &'a [String],
}

/// Sets a new shell up for the package, and leaves it waiting for the first hook.
pub fn set_up(context: &StepContext, setup: &ShellSetup) -> Result<String> {
    let code = &context.package.hooks.code;
    let mut script = String::from(include_str!("hook_shell.sh"));
    script += &send_function(context, setup.socket)?;
    for step in StepSet::ALL.without(Step::Finish).iter() {
        script += &format!("pkg_{step}() {{ __cm_call step {step}; }}\n");
    }
    assign_driver_variables(&mut script, context);
    for (name, value) in plain_copy_variables(context.shared.tree, context.package)? {
        shell::assign(&mut script, name, &value);
    }

    if code.is_group_recipe {
        // The tree's paths start at the user's home. An isolated build's own home is exported later.
        let tree = context.shared.tree;
        if let Some(home) = tree.request.caller_env.get("HOME") {
            shell::assign(&mut script, "HOME", home);
        }
        script += &setup.dir.loading_code(tree, context.package);
    } else {
        shell::assign(&mut script, "__cm_installed", &installed_list(context)?);
    }
    shell::assign(&mut script, "PKG_NAME", &context.package.name);
    script += &code.setup;
    script += "\nset -fu\n";
    assign_package_variables(&mut script, context);

    if !setup.functions_to_find.is_empty() {
        script += &format!("__cm_defined {}\n", shell::join(setup.functions_to_find));
    }
    // Hooks of 2021 report their progress on descriptor 3.
    script += "exec 3>&1\n__cm_begin\nset +e -fu\n";

    let listings = setup.listings;
    script += &format!("set >|{}\n", shell::quote_path(&listings.after_set_up));
    script += &format!(
        "__cm_variables={}\n",
        shell::quote_path(&listings.after_last_hook)
    );
    script += &shell_variables::as_shell_code(setup.variables);

    script += &format!("cd {}\n__cm_serve\n", shell::quote_path(&context.cwd));
    Ok(script)
}

/// Makes a waiting shell call one hook.
pub fn call_hook(context: &StepContext, function: &str, arguments: &[&str]) -> String {
    let mut script = format!("cd {} 2>/dev/null\n", shell::quote_path(&context.cwd));
    if context.shows(Tag::Xtrace) {
        script += "set -x\n";
    }

    script += &format!("{function} {}", shell::join(arguments));
    if context.package.compat.ignores_errexit_in_hooks() {
        script += " && :";
    }
    script + "\n__cm_after_hook\n"
}

/// Defines `__cm_send`. It sends `LD_LIBRARY_PATH`, each package variable, and then its arguments.
fn send_function(context: &StepContext, socket: &Path) -> Result<String> {
    let mut variables = String::new();
    for name in context.vars.names() {
        variables += &format!(" \"${{PKG_{name}-}}\"");
    }

    // A hook's LD_LIBRARY_PATH is meant for the package's programs, and must not reach the
    // driver's loader.
    let caller_env = &context.shared.tree.request.caller_env;
    let library_path = caller_env.get("LD_LIBRARY_PATH").map_or("", String::as_str);
    let library_path = shell::quote(library_path);

    let own_path = process::own_path()?;
    let driver = shell::quote(&own_path);
    let socket = shell::quote_path(socket);
    Ok(format!(
        "__cm_send() {{\n\
         set -- \"${{LD_LIBRARY_PATH-}}\"{variables} \"$@\"\n\
         LD_LIBRARY_PATH={library_path} {driver} {CALL_COMMAND} {socket} \"$@\"\n\
         }}\n"
    ))
}

/// The variables that crossmill's own shell functions read.
fn assign_driver_variables(script: &mut String, context: &StepContext) {
    let shared = context.shared;
    let flags = [
        ("__cm_quiet", true),
        ("__cm_isolated", context.view.is_some()),
        ("__cm_cross", shared.tree.is_foreign_code(context.package)),
        ("__cm_log_files", context.shows(Tag::Fileops)),
        (
            "__cm_offline",
            shared.fetcher.network.mode == NetworkMode::Offline,
        ),
    ];
    for (name, is_on) in flags {
        shell::assign(script, name, if is_on { "1" } else { "" });
    }

    shell::assign(script, "__cm_makeflags", &shared.jobserver.makeflags());

    let helper = exports::helper_path(&context.toolchain());
    shell::assign(script, "__cm_toolchain_helper", &helper.to_string_lossy());
    for (name, value) in &context.package.extras.shell_variables {
        shell::assign(script, name, value);
    }
}

/// The environment and the `PKG_` variables, as the built-in steps see them.
fn assign_package_variables(script: &mut String, context: &StepContext) {
    let package = context.package;
    for (name, value) in &context.env {
        shell::export(script, name, value);
    }

    for name in context.vars.names() {
        let value = context.vars.named(name);
        if value.is_some() || !package.compat.leaves_empty_variables_unset() {
            shell::assign(script, &format!("PKG_{name}"), value.unwrap_or_default());
        }
    }

    let steps: Vec<&str> = package.steps.iter().map(Step::name).collect();
    shell::assign(script, "PKG_BUILD_STEPS", &steps.join(" "));
}
