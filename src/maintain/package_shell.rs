//! The package shell: the user's `$SHELL` where the build stopped, with its environment.

use super::local_patch;
use crate::process::Env;
use crate::process::supervisor::RUN_MARKER;
use crate::recipe::{Package, Tree, Var, is_shells_own};
use crate::state::hook_state::SavedHookState;
use crate::{fs, shell, text};
use anyhow::{Context, Result};
use std::path::PathBuf;
use std::process::ExitStatus;

/// What a shell needs of the user's own environment in order to be theirs.
const COMFORTS: &[&str] = &[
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
const PLACES: &[&str] = &[
    "BUILD_DLCACHEDIR",
    "BUILD_WORKDIR",
    "MIDIPIX_BUILD_PWD",
    "PREFIX",
    "PREFIX_CROSS",
    "PREFIX_NATIVE",
];

fn environment(tree: &Tree, package: &Package) -> Result<(Env, PathBuf)> {
    let (mut env, mut vars) = (
        tree.package_env(package, &tree.base_env()),
        package.vars.clone(),
    );
    let (mut cwd, carried) = (
        vars.path(Var::BUILD_DIR),
        SavedHookState::load(&tree.settings, &package.name),
    );
    carried
        .latest()
        .inspect(|delta| delta.apply(&mut env, &mut vars, &mut cwd));
    if carried.at_failure.is_none() {
        // midipix_build's own, from --dump-on-abort.
        for found in shell::assignments(&text::read_or_empty(
            &tree.settings.store.package_dump(&package.name),
        )?) {
            match found.name.strip_prefix("PKG_") {
                _ if is_shells_own(found.name)
                    || found.name == RUN_MARKER
                    || found.value.contains("--jobserver-auth=") => {}
                _ if found.exported => drop(env.insert(found.name.into(), found.value.into())),
                name => vars.set_named(name.unwrap_or_default(), &found.value),
            }
        }
    }
    let own = vars
        .iter()
        .map(|(name, value)| (format!("PKG_{name}"), value.text.clone()))
        .chain([("PKG_NAME".into(), package.name.clone())]);
    let places = PLACES
        .iter()
        .map(|name| ((*name).into(), tree.scope.get(name).into()));
    let comforts = tree
        .request
        .caller_env
        .clone()
        .into_iter()
        .filter(|(name, _)| COMFORTS.contains(&name.as_str()));
    for (name, value) in own.chain(places).chain(comforts) {
        env.entry(name).or_insert(value);
    }
    Ok((env, cwd))
}

/// `driver` is the command line that reaches this tree and prefix, less a command's name.
pub fn enter(tree: &Tree, package: &Package, driver: &[String]) -> Result<ExitStatus> {
    let ((mut env, cwd), name) = (environment(tree, package)?, &package.name);
    fs::mkdirs(&cwd)?;
    local_patch::take_snapshot(tree, package)?;
    // zsh does not split `$R` into words, so each command is a script. It runs as the user called us, since the
    // package's own variables would count as overrides.
    let scripts = tempfile::Builder::new()
        .prefix("shell-")
        .permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700))
        .tempdir_in(tree.settings.store.root())?;
    let caller = shell::join(
        tree.request
            .caller_env
            .iter()
            .filter(|(name, _)| shell::is_name(name))
            .map(|(name, value)| format!("{name}={value}")),
    );
    let start = format!(
        "cd {} || exit\nexec env -i {caller} {}",
        shell::quote_path(&std::env::current_dir()?),
        shell::join(driver)
    );
    let commands = [
        ("R", format!("{start} build -P -r {name} \"$@\"")),
        (
            "RS",
            format!(
                "steps=${{1:?usage: \\$RS STEP[,STEP...]}}\nshift\n{start} build -P -r \"{name}:$steps\" \"$@\""
            ),
        ),
        ("D", format!("{start} update-patches {name} \"$@\"")),
    ];
    for (variable, command) in commands {
        let path = scripts.path().join(variable);
        fs::write_script(&path, format!("#!/bin/sh\n{command}\n"))?;
        env.insert(variable.into(), path.display().to_string());
    }
    let shell = env
        .get("SHELL")
        .filter(|shell| !shell.is_empty())
        .map_or("/bin/sh".into(), String::clone);
    log::info!(
        "{name}: {shell} in {}, with the source in {}\n  $R        rebuild from the start\n  $RS STEP  run a step again\n  \
         $D        write your edits to {}",
        cwd.display(),
        package.vars.source_dir().display(),
        tree.local_patch(package).display()
    );
    env.insert("PWD".into(), cwd.display().to_string());
    let outcome = duct::cmd(&shell, [""; 0])
        .dir(&cwd)
        .full_env(&env)
        .unchecked()
        .run();
    Ok(outcome
        .with_context(|| format!("cannot run {shell}"))?
        .status)
}
