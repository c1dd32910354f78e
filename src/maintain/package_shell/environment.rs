//! The environment and directory that the package shell starts with.

use crate::process::Env;
use crate::process::supervisor::RUN_MARKER;
use crate::recipe::{Package, Tree, Var, Vars, is_shells_own};
use crate::state::hook_state::SavedHookState;
use crate::{shell, text, toolchain};
use anyhow::Result;
use std::path::PathBuf;

/// What a shell needs of the user's own environment in order to feel like theirs.
const USER_VARIABLES: &[&str] = &[
    "COLORTERM",
    "DISPLAY",
    "EDITOR",
    "ENV",
    "LOGNAME",
    "NO_COLOR",
    "PAGER",
    "SHELL",
    "TERMINFO",
    "TMUX",
    "VISUAL",
    "ZDOTDIR",
];

/// The tree's own variables that recipes use most.
const DIRECTORY_VARIABLES: &[&str] = &[
    "BUILD_DLCACHEDIR",
    "BUILD_WORKDIR",
    "MIDIPIX_BUILD_PWD",
    "PREFIX",
    "PREFIX_CROSS",
    "PREFIX_NATIVE",
];

pub struct ShellEnvironment {
    /// That of the steps, and what helps someone at a prompt.
    pub env: Env,
    /// That of the steps alone.
    pub step_env: Env,
    pub vars: Vars,
    pub dir: PathBuf,
}

impl ShellEnvironment {
    /// As the package's last step had them, with what its hooks changed.
    pub fn restore(tree: &Tree, package: &Package) -> Result<Self> {
        let mut env = tree.package_env(package, &tree.base_env());
        let mut vars = package.vars.clone();
        let mut dir = vars.path(Var::BUILD_DIR);
        toolchain::set_up(tree, package, &mut env, &mut vars)?;

        let mut saved = SavedHookState::load(&tree.settings, &package.name);
        saved.follow_tree(tree);
        if let Some(changes) = saved.latest() {
            changes.apply(&mut env, &mut vars, &mut dir);
        }
        if saved.at_failure.is_none() {
            let dump = text::read_or_empty(&tree.settings.store.package_dump(&package.name))?;
            apply_dump(&dump, &mut env, &mut vars);
        }

        let step_env = env.clone();
        for (name, value) in conveniences(tree, package, &vars) {
            env.entry(name).or_insert(value);
        }
        Ok(Self {
            env,
            step_env,
            vars,
            dir,
        })
    }
}

/// If it was midipix_build that failed, its `--dump-on-abort` is the only record of that moment.
fn apply_dump(dump: &str, env: &mut Env, vars: &mut Vars) {
    for assignment in shell::assignments(dump) {
        let name = assignment.name;
        let belongs_to_that_run = is_shells_own(name)
            || name == RUN_MARKER
            || assignment.value.contains("--jobserver-auth=");
        if belongs_to_that_run {
            continue;
        }

        if assignment.exported {
            env.insert(name.into(), assignment.value.into());
        } else if let Some(variable) = name.strip_prefix("PKG_") {
            vars.set_named(variable, &assignment.value);
        }
    }
}

/// The names and values that a step's commands do not get, but that help someone at a prompt.
fn conveniences(tree: &Tree, package: &Package, vars: &Vars) -> Vec<(String, String)> {
    let mut variables = Vec::new();
    for (name, value) in vars.iter() {
        variables.push((format!("PKG_{name}"), value.text.clone()));
    }
    variables.push(("PKG_NAME".into(), package.name.clone()));

    // Whichever command the user installs with, it must not write to the prefix itself.
    variables.push(("DESTDIR".into(), vars.get(Var::DESTDIR).into()));

    for &name in DIRECTORY_VARIABLES {
        variables.push((name.into(), tree.scope.get(name).into()));
    }
    for &name in USER_VARIABLES {
        if let Some(value) = tree.request.caller_env.get(name) {
            variables.push((name.into(), value.clone()));
        }
    }
    variables
}
