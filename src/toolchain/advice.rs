//! Explains a failure that is caused by something a build is denied or lacks: a variable of the
//! user's environment, the user's Python modules, a download, or a working emulator.

use super::offline;
use super::questions::answer;
use crate::fs;
use crate::named::Named;
use crate::process::{Command, Env};
use crate::recipe::inherited::PYTHON_USER_BASE;
use crate::recipe::names::package_layer;
use crate::recipe::{Package, Tree, Var};
use crate::shell;
use std::path::Path;

/// Arguments with which a working compiler succeeds: it compiles, reads a header, and links.
const TRIALS: [&str; 3] = [
    "-c -x c /dev/null -o /dev/null",
    "-c -include stdio.h -x c /dev/null -o /dev/null",
    "-shared -x c /dev/null -o /dev/null",
];

const MISSING_MODULE: &str = "No module named";

/// Meson's message when its first test program does not run.
const NOT_RUNNABLE: &str = "are not runnable";

/// One sentence for each likely cause. `lines` are what the failed step printed.
pub fn explain(tree: &Tree, package: &Package, lines: &[String]) -> Vec<String> {
    if !package.compat.limits_what_tools_inherit() {
        return Vec::new();
    }

    let env = tree.package_env(package, &tree.base_env());
    let mentions = |text: &str| lines.iter().any(|line| line.contains(text));
    let layer = package_layer(&package.name);

    let mut advice = Vec::from_iter(explain_broken_compiler(tree, package, &env));
    if mentions(MISSING_MODULE) && hides_python_modules(&env) {
        advice.push(format!(
            "a build does not see the Python modules in ~/.local; if it needs them, \
             set {layer}_ENV_VARS_EXTRA=\"{PYTHON_USER_BASE}=$HOME/.local\""
        ));
    }
    if lines.iter().any(|line| offline::is_refusal(line)) {
        advice.push("with -F offline, CMake downloads nothing: list the file as a source".into());
    }
    if mentions(NOT_RUNNABLE) && tree.settings.is_cross() {
        advice.push(
            "the emulator cannot run the target's programs; \
             DEFAULT_EMULATOR=none builds without it"
                .into(),
        );
    }
    advice
}

fn hides_python_modules(env: &Env) -> bool {
    let (Some(home), Some(base)) = (env.get("HOME"), env.get(PYTHON_USER_BASE)) else {
        return false;
    };

    let users_base = Path::new(home).join(".local");
    let dirs = fs::names(&users_base.join("lib")).unwrap_or_default();
    users_base != Path::new(base) && dirs.iter().any(|name| name.starts_with("python"))
}

/// Names the user's variables that a compiler needs and that the build does not get. Compilers from
/// environment modules often need such variables.
fn explain_broken_compiler(tree: &Tree, package: &Package, env: &Env) -> Option<String> {
    let mut dropped = tree.request.caller_env.clone();
    dropped.retain(|name, _| !env.contains_key(name));

    for var in [Var::CC, Var::CXX] {
        let compiler = package.vars.unless_none(var);
        for trial in TRIALS {
            let line = format!("{compiler} {trial}");
            if let Some(names) = needed_variables(&line, env, &dropped) {
                return Some(format!(
                    "`{compiler}` ({}) works only with your {}, which a build does not get; \
                     set BUILD_ENV_KEEP={}",
                    var.name(),
                    names.join(" and "),
                    shell::quote(&names.join(" "))
                ));
            }
        }
    }
    None
}

/// The variables of `dropped` that the command needs besides `env`. `None` if it needs none, or
/// fails even with all of them.
fn needed_variables(line: &str, env: &Env, dropped: &Env) -> Option<Vec<String>> {
    let works_with = |more: &Env| {
        let mut command = Command::new("/bin/sh", env, Path::new("/")).args(["-c", line]);
        command.env.extend(more.clone());
        answer(&command).is_some()
    };
    if works_with(&Env::new()) || !works_with(dropped) {
        return None;
    }

    let mut needed = dropped.clone();
    for (name, value) in dropped {
        needed.remove(name);
        if !works_with(&needed) {
            needed.insert(name.clone(), value.clone());
        }
    }
    Some(needed.into_keys().collect())
}
